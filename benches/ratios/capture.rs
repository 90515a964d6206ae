//! Tessellating into buffers, against a compute shader with a fixed grid and against drawing.

use scenes::surfaces::{Kind, Surface};
use wgpu::BufferUsages as Usages;
use wgpu_restart::wgpu31::{self, Capture, CaptureDescriptor, CapturePipeline, Prepared};
use wgpu_restart::{Batch, CaptureJob, Draw, Draws, Indices, PortableOptions, Tessellation};

use crate::emulation::{EMULATED, compare};
use crate::{Gpu, Result, devices, gpu, report};

const LEVEL: u32 = 16;
const VERTICES: u32 = (LEVEL + 1).pow(2);
const INDICES: u32 = 6 * LEVEL.pow(2);
const PASSES: usize = 4;

const VERTEX_LAYOUT: wgpu::VertexBufferLayout<'static> = wgpu::VertexBufferLayout {
    array_stride: 32,
    step_mode: wgpu::VertexStepMode::Vertex,
    attributes: &wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3, 2 => Float32x2],
};

/// What is added to the Bézier patches' source: entry points that capture it and draw the mesh.
const CAPTURING: &str = "
@group(0) @binding(1) var<storage> places: array<f32>;
fn point(index: u32) -> ControlPoint {
    return ControlPoint(vec4f(places[3 * index], places[3 * index + 1], places[3 * index + 2], 1));
}
@vertex fn stored(@builtin(vertex_index) index: u32) -> ControlPoint { return point(index); }
@vertex fn plain(@location(0) world: vec3f, @location(1) normal: vec3f, @location(2) uv: vec2f) -> Surface {
    return Surface(view.clip_from_world * vec4f(world, 1), world, normal, uv);
}";

/// One invocation for each vertex, which also writes the cell beside it.
const FIXED_GRID: &str = "
@group(1) @binding(0) var<storage> list: array<u32>;
@group(1) @binding(1) var<storage, read_write> vertices: array<vec4f>;
@group(1) @binding(2) var<storage, read_write> indices: array<u32>;
@compute @workgroup_size(128) fn grid(@builtin(global_invocation_id) id: vec3u) {
    let number = id.x / 289;
    if number >= arrayLength(&list) / 16 { return; }
    let cell = vec2u(id.x % 289 % 17, id.x % 289 / 17);
    var points: array<ControlPoint, 16>;
    for (var at = 0u; at < 16; at++) { points[at] = point(list[16 * number + at]); }
    let out = evaluate(points, vec2f(cell) / 16);
    vertices[2 * id.x] = vec4f(out.world, out.normal.x);
    vertices[2 * id.x + 1] = vec4f(out.normal.yz, out.uv);
    if all(cell < vec2u(16)) {
        let at = 6 * (256 * number + 16 * cell.y + cell.x);
        indices[at] = id.x; indices[at + 1] = id.x + 1; indices[at + 2] = id.x + 18;
        indices[at + 3] = id.x; indices[at + 4] = id.x + 18; indices[at + 5] = id.x + 17;
    }
}";

/// Bézier patches, with buffers that just hold their mesh.
struct Mesh<'a> {
    surface: Surface<'a>,
    layout: wgpu::BindGroupLayout,
    group: wgpu::BindGroup,
    buffers: [wgpu::Buffer; 2],
    patches: u32,
}

fn compute_layout(gpu: &Gpu, types: &[wgpu::BufferBindingType]) -> wgpu::BindGroupLayout {
    let entry = |(binding, &ty): (u32, &wgpu::BufferBindingType)| wgpu::BindGroupLayoutEntry {
        visibility: wgpu::ShaderStages::COMPUTE,
        ..gpu::buffer_entry(binding, ty)
    };
    gpu.layouts(&(0..).zip(types).map(entry).collect::<Vec<_>>(), 0)
        .0
}

const fn storage(read_only: bool) -> wgpu::BufferBindingType {
    wgpu::BufferBindingType::Storage { read_only }
}

impl<'a> Mesh<'a> {
    fn new(gpu: &'a Gpu, side: u32) -> Self {
        let surface = Surface::new(gpu, Kind::bezier(side, LEVEL as f32));
        let layout = compute_layout(gpu, &[wgpu::BufferBindingType::Uniform, storage(true)]);
        let view = gpu.buffer(&surface.kind.view, Usages::UNIFORM);
        let resources = [
            (0, view.as_entire_binding()),
            (1, surface.vertices.as_entire_binding()),
        ];
        let (patches, usage) = (
            side * side,
            Usages::STORAGE | Usages::VERTEX | Usages::INDEX,
        );
        Self {
            group: gpu.bind_group(&layout, &resources),
            buffers: [8 * VERTICES, INDICES]
                .map(|words| gpu.buffer(&vec![0u32; (patches * words) as usize], usage)),
            surface,
            layout,
            patches,
        }
    }

    fn pipeline(&self) -> Result<CapturePipeline> {
        let layout = wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&self.layout)],
            ..Default::default()
        };
        let mut desc = CaptureDescriptor::new(&layout, VERTEX_LAYOUT);
        desc.entry_point = Some("stored");
        let (kind, device) = (&self.surface.kind, &self.surface.gpu.device);
        let source = kind.source.clone() + CAPTURING;
        let assembly = kind
            .assembly()
            .with_tessellation(Tessellation::new(&source));
        Ok(wgpu31::create_capture_pipeline(
            device,
            &desc,
            &assembly,
            &PortableOptions::default(),
        )?)
    }

    /// Gives what captures the patches in so many jobs, records `then`, and waits.
    fn capturing(
        &self,
        count: u32,
        then: impl Fn(&mut wgpu::CommandEncoder),
    ) -> Result<impl FnMut()> {
        let (gpu, mut pipeline) = (self.surface.gpu, self.pipeline()?);
        let job = |number: u32| {
            let times = |each: u32| {
                each * (number * self.patches / count)..each * ((number + 1) * self.patches / count)
            };
            CaptureJob::new(
                Draw::new(times(16), 0, 0..1),
                times(VERTICES),
                times(INDICES),
            )
        };
        let jobs: Vec<CaptureJob> = (0..count).map(job).collect();
        Ok(move || {
            let [vertices, indices] = self.buffers.each_ref().map(|buffer| buffer.slice(..));
            let capture = Capture::new(
                Indices::Uint32(&self.surface.kind.indices),
                &jobs,
                vertices,
                indices,
            );
            gpu.submit(|encoder| {
                let bind =
                    |pass: &mut wgpu::ComputePass<'_>, _| pass.set_bind_group(0, &self.group, &[]);
                pipeline
                    .capture(encoder, &capture, bind)
                    .expect("the jobs fit");
                then(encoder);
            });
            gpu.wait();
        })
    }

    fn fixed_grid(&self) -> impl FnMut() {
        let gpu = self.surface.gpu;
        let own = compute_layout(gpu, &[storage(true), storage(false), storage(false)]);
        let buffers = [&self.surface.indices, &self.buffers[0], &self.buffers[1]];
        let resources: Vec<_> = (0..)
            .zip(buffers.map(wgpu::Buffer::as_entire_binding))
            .collect();
        let group = gpu.bind_group(&own, &resources);
        let layout = gpu
            .device
            .create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                bind_group_layouts: &[Some(&self.layout), Some(&own)],
                ..Default::default()
            });
        let source = crate::emulation::with_variable_points(&self.surface.kind.source)
            + CAPTURING
            + FIXED_GRID;
        let pipeline = gpu
            .device
            .create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: None,
                layout: Some(&layout),
                module: &gpu.shader(&source),
                entry_point: None,
                compilation_options: Default::default(),
                cache: None,
            });
        move || {
            gpu.submit(|encoder| {
                let mut pass = encoder.begin_compute_pass(&Default::default());
                pass.set_pipeline(&pipeline);
                pass.set_bind_group(0, &self.group, &[]);
                pass.set_bind_group(1, &group, &[]);
                pass.dispatch_workgroups((self.patches * VERTICES).div_ceil(128), 1, 1);
            });
            gpu.wait();
        }
    }

    fn drawing_the_mesh(&self) -> impl Fn(&mut wgpu::CommandEncoder) {
        let (surface, buffers) = (&self.surface, [Some(VERTEX_LAYOUT)]);
        let pipeline = surface.describe(&(surface.kind.source.clone() + CAPTURING), |desc| {
            let vertex = wgpu::VertexState {
                entry_point: Some("plain"),
                buffers: &buffers,
                ..desc.vertex.clone()
            };
            surface
                .gpu
                .device
                .create_render_pipeline(&wgpu::RenderPipelineDescriptor { vertex, ..desc })
        });
        move |encoder| {
            for _ in 0..PASSES {
                let mut pass = surface.pass(encoder);
                pass.set_pipeline(&pipeline);
                pass.set_vertex_buffer(0, self.buffers[0].slice(..));
                pass.set_index_buffer(self.buffers[1].slice(..), wgpu::IndexFormat::Uint32);
                pass.draw_indexed(0..self.patches * INDICES, 0, 0..1);
            }
        }
    }

    fn drawing_the_patches(&self) -> Result<impl FnMut()> {
        let (surface, mut prepared) = (&self.surface, Prepared::default());
        let (pipeline, draws) = (
            surface.patch_pipeline(EMULATED)?,
            [Draw::new(0..16 * self.patches, 0, 0..1)],
        );
        Ok(move || {
            let batch = Batch::new(
                Indices::Uint32(&surface.kind.indices),
                Draws::Direct(&draws),
            );
            surface.gpu.submit(|encoder| {
                let bind = |pass: &mut wgpu::RenderPass<'_>, _| surface.bind(pass);
                prepared
                    .prepare_with(encoder, &pipeline, &batch, bind)
                    .expect("the batch fits");
                (0..PASSES).for_each(|_| prepared.draw(&mut surface.pass(encoder)));
            });
            surface.gpu.wait();
        })
    }
}

fn nothing(_: &mut wgpu::CommandEncoder) {}

pub fn run() -> Result<()> {
    let [_, gpu] = &devices()?;
    let mesh = Mesh::new(gpu, 16);
    let alone = |jobs: u32| mesh.capturing(jobs, nothing);
    compare(
        "256 Bézier patches at level 16 / a fixed grid",
        alone(1)?,
        mesh.fixed_grid(),
        1.5,
    );
    let drawn = mesh.capturing(1, mesh.drawing_the_mesh())?;
    compare(
        "  and four passes / the emulated pipeline's four",
        drawn,
        mesh.drawing_the_patches()?,
        1.0,
    );
    compare("  in 200 jobs / in one", alone(200)?, alone(1)?, 1.3);

    let meshes = [Mesh::new(gpu, 51), mesh];
    let (mut large, mut small) = (
        meshes[0].capturing(1, nothing)?,
        meshes[1].capturing(1, nothing)?,
    );
    let memory = [&mut large, &mut small].map(|capture| {
        let before = gpu.held_bytes();
        (0..2).for_each(|_| capture());
        (gpu.held_bytes() - before) as f64 / 1e6
    });
    compare("2,601 patches / 256", large, small, 12.0);
    report("  their scratch memory", "MB", memory, Some(12.0));
    Ok(())
}
