//! Draws a tessellation mode emulated or captured, and compares the picture with that of the
//! reference meshes, which stock wgpu draws on the same device.

use support::Result;
use wgpu::BufferUsages as Usages;
use wgpu_restart::{
    Assembly, Batch, Draw, Draws, Fallback, IndexFormat, Indices, PortableOptions, Restart, Route,
    Topology,
};

use super::captured::{self, Captured};
use super::gpu::{self, Gpu};
use super::judge::{SHIFT_LAYOUT, has_first_instance};
use super::{restart, wgpu};
use crate::mesh::{Mesh, Place};
use crate::mode::{Mode, SOURCE, Tessellator};
use crate::scene::SHIFTS;

const PATCHES: Topology = Topology::PatchList { control_points: 2 };
/// Three patches, with unfinished ones between them.
const INDICES: [u16; 10] = [0, 1, 5, 0xffff, 1, 2, 2, 0, 4, 0xffff];

/// Which vertex of a triangle comes first is free, and may move a colour by its last bits.
const ROUNDING: u8 = 2;

/// It draws a reference mesh, or what a capture has written.
const PLAIN: &str =
    "@vertex fn plain(@location(1) position: vec4f, @location(0) color: vec3f) -> Shaded {
    return Shaded(position, color);
}";
const CAPTURED_LAYOUT: wgpu::VertexBufferLayout<'static> = wgpu::VertexBufferLayout {
    array_stride: 28,
    step_mode: wgpu::VertexStepMode::Vertex,
    attributes: &wgpu::vertex_attr_array![restart::CapturePipeline::POSITION => Float32x4, 0 => Float32x3],
};
const PLAIN_LAYOUT: wgpu::VertexBufferLayout<'static> = wgpu::VertexBufferLayout {
    attributes: &wgpu::vertex_attr_array![1 => Float32x4, 0 => Float32x3],
    ..CAPTURED_LAYOUT
};

const TARGETS: [Option<wgpu::ColorTargetState>; 1] = {
    let sum = wgpu::BlendComponent {
        src_factor: wgpu::BlendFactor::One,
        dst_factor: wgpu::BlendFactor::One,
        operation: wgpu::BlendOperation::Add,
    };
    [Some(wgpu::ColorTargetState {
        format: gpu::TEXTURE.format,
        blend: Some(wgpu::BlendState {
            color: sum,
            alpha: sum,
        }),
        write_mask: wgpu::ColorWrites::ALL,
    })]
};

/// `meshes` are the references for the mode. With no `tessellator`, the mode decides.
pub async fn check(
    gpu: &Gpu,
    mode: &Mode,
    tessellator: Option<Tessellator>,
    meshes: &[Mesh],
) -> Result<()> {
    let canvas = Canvas::new(gpu, mode);
    canvas.draw_references(meshes);
    let expected: Vec<[u8; 4]> = gpu.read_texture_async(&canvas.target).await;
    let lit = expected.iter().filter(|pixel| pixel[3] > 0).count();
    if lit < 100 {
        return Err(format!("stock wgpu drew only {lit} pixels of the reference meshes").into());
    }
    let compare = async |source: &str| {
        let drawn: Vec<[u8; 4]> = gpu.read_texture_async(&canvas.target).await;
        let differs =
            |(a, b): &(&[u8; 4], &[u8; 4])| (0..4).any(|at| a[at].abs_diff(b[at]) > ROUNDING);
        match drawn.iter().zip(&expected).filter(differs).count() {
            0 => Ok(()),
            count => Err(format!("from {source}, {count} of {lit} pixels differ")),
        }
    };
    if tessellator != Some(Tessellator::Captured) {
        let pipeline = canvas.emulating_pipeline()?;
        let draws = Draws::Direct(&canvas.draws);
        canvas.draw_emulated(&pipeline, &Batch::new(Indices::Uint16(&INDICES), draws))?;
        compare("a slice").await?;

        let indices = Indices::Buffer {
            buffer: &gpu.buffer(&INDICES, Usages::INDEX | Usages::STORAGE),
            offset: 0,
            count: INDICES.len() as u32,
        };
        let draws = Draws::Indirect {
            buffer: &gpu.buffer(&canvas.arguments, Usages::INDIRECT | Usages::STORAGE),
            offset: 0,
            count: 2,
            max_indices: 16,
        };
        canvas.draw_emulated(
            &pipeline,
            &Batch::new(indices, draws).with_patch_bounds(6, 3),
        )?;
        compare("buffers").await?;
    }
    if tessellator.map_or(mode.is_captured, |named| named == Tessellator::Captured) {
        canvas.draw_captured()?;
        compare("a capture").await?;
    }
    Ok(())
}

/// A control point of `shaders/conformance/modes.wgsl`.
#[derive(Clone, Copy)]
struct Point {
    cell: [u32; 2],
    seed: u32,
}

/// The position and the colour that the shader's `evaluate` gives.
fn shade(mode: &Mode, points: [Point; 2], [u, v]: Place) -> [f32; 7] {
    const HASH: u32 = 0x9e37_79b1;
    let cell = points[usize::from(mode.has_output_points)].cell;
    let [x, y] = [(cell[0], u, v / 16), (cell[1], v, u / 16)].map(|(cell, place, bend)| {
        (42 * 256 * cell + 600 + place / 8 + 3 * bend * bend / 32768) as f32 / 32768.0 - 1.0
    });
    let mixed = (31 * u + v).wrapping_mul(HASH);
    let red = ((mixed ^ (mixed >> 15)).wrapping_mul(HASH) >> 25) as f32 / 256.0;
    let blue = ((points[1].seed.wrapping_mul(HASH) >> 29) + 2) as f32 / 16.0;
    [x, y, 0.0, 1.0, red, (u / 512) as f32 / 256.0, blue]
}

/// Draws the same patches in each way, over the last picture.
struct Canvas<'a> {
    gpu: &'a Gpu,
    mode: &'a Mode,
    module: wgpu::ShaderModule,
    plain: wgpu::RenderPipeline,
    target: wgpu::Texture,
    /// The count and the number of instances, the first index, the base vertex and the first instance.
    arguments: [[u32; 5]; 2],
    draws: [Draw; 2],
}

impl<'a> Canvas<'a> {
    fn new(gpu: &'a Gpu, mode: &'a Mode) -> Self {
        let first = u32::from(has_first_instance(gpu));
        let arguments = [[10, 2, 0, 0, 3 * first], [6, 3, 4, 3, first]];
        let (module, buffers) = (
            gpu.shader(&[SOURCE, PLAIN].concat()),
            gpu::slots([PLAIN_LAYOUT]),
        );
        let mut desc = gpu::descriptor(&module, None, &TARGETS);
        (desc.vertex.entry_point, desc.vertex.buffers) = (Some("plain"), &buffers);
        desc.primitive.topology =
            captured::topology(mode.list() == Topology::LineList, mode.winding.is_none());
        Self {
            gpu,
            mode,
            plain: gpu.device.create_render_pipeline(&desc),
            module,
            target: gpu.target([256, 256], gpu::TEXTURE.format),
            arguments,
            draws: arguments.map(|[count, instances, start, base, first]| {
                Draw::new(start..start + count, base as i32, first..first + instances)
            }),
        }
    }

    fn pass<'e>(&self, encoder: &'e mut wgpu::CommandEncoder) -> wgpu::RenderPass<'e> {
        let view = gpu::view(&self.target);
        gpu::begin_pass(encoder, &view, wgpu::Color::TRANSPARENT, None)
    }

    fn assembly<'s>(&self, source: &'s str) -> Assembly<'s> {
        Assembly::new(PATCHES, Restart::On).with_tessellation(self.mode.stages(source))
    }

    fn draw_references(&self, meshes: &[Mesh]) {
        let mut vertices: Vec<[f32; 7]> = Vec::new();
        for [count, instances, start, base, first] in self.arguments {
            let window = &INDICES.map(u32::from)[start as usize..][..count as usize];
            let list = reference::assemble(PATCHES, window, Some(0xffff));
            for instance in first..first + instances {
                for patch in list.chunks(2) {
                    let points = [patch[0] + base, patch[1] + base].map(|index| Point {
                        cell: [index % 6, instance],
                        seed: index + SHIFTS[instance as usize],
                    });
                    let places = meshes[points[0].seed as usize % meshes.len()].concat();
                    vertices.extend(places.iter().map(|&place| shade(self.mode, points, place)));
                }
            }
        }
        self.gpu.submit(|encoder| {
            let mut pass = self.pass(encoder);
            pass.set_pipeline(&self.plain);
            pass.set_vertex_buffer(0, self.gpu.buffer(&vertices, Usages::VERTEX).slice(..));
            pass.draw(0..vertices.len() as u32, 0..1);
        });
    }

    fn emulating_pipeline(&self) -> Result<restart::PortablePipeline> {
        let buffers = gpu::slots([SHIFT_LAYOUT]);
        let mut desc = gpu::descriptor(&self.module, None, &TARGETS);
        desc.vertex.buffers = &buffers;
        let options = PortableOptions::new(IndexFormat::Uint16)
            .with_fallback(Fallback::Force)
            .with_tessellation_budget(self.mode.budget);
        let (device, layout, assembly) =
            (&self.gpu.device, Default::default(), self.assembly(SOURCE));
        Ok(restart::create_patch_pipeline(
            device, &desc, &layout, &assembly, &options,
        )?)
    }

    fn draw_emulated(
        &self,
        pipeline: &restart::PortablePipeline,
        batch: &Batch<'_, wgpu::Buffer>,
    ) -> Result<()> {
        let shifts = self.gpu.buffer(&SHIFTS, Usages::VERTEX);
        let bind = |pass: &mut wgpu::RenderPass<'_>| pass.set_vertex_buffer(0, shifts.slice(..));
        let mut prepared = restart::Prepared::default();
        self.gpu.submit(|encoder| -> Result<()> {
            prepared.prepare_with(encoder, pipeline, batch, |pass, _| bind(pass))?;
            let mut pass = self.pass(encoder);
            bind(&mut pass);
            prepared.draw(&mut pass);
            Ok(())
        })?;
        match prepared.route() {
            Route::Emulated => Ok(()),
            route => Err(format!("emulation was forced, and the route is {route:?}").into()),
        }
    }

    fn draw_captured(&self) -> Result<()> {
        // A capture has no vertex buffers.
        let source = SOURCE
            .replace("@location(0) shift: u32,", "")
            .replace("+ shift)", "+ shifts[instance])")
            + &format!(
                "var<private> shifts: array<u32, 6> = array({});",
                SHIFTS.map(|shift| format!("{shift}u")).join(", ")
            );
        let patches = (Indices::Uint16(&INDICES), &self.draws[..]);
        let mesh = Captured::new(self.gpu, &self.assembly(&source), CAPTURED_LAYOUT, patches)?;
        (self.gpu).submit(|encoder| mesh.draw(&mut self.pass(encoder), &self.plain));
        Ok(())
    }
}
