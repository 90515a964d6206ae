//! The examples' three kinds of patch, each in WGSL and in GLSL. Benchmarks and tests draw them.

use glam::{Mat4, Vec3};
use wgpu::BufferUsages as Usages;
use wgpu::util::make_spirv_raw;
use wgpu_restart::{
    Assembly, Batch, Domain, Draw, Draws, Indices, PortableOptions, Restart, Spacing, SpirvStage,
    SpirvStages, Tessellation, Topology, wgpu31,
};

use support::Result;
use support::gpu::{self, Gpu};

use crate::rings::mesh;
use crate::terrain::land;

const TARGETS: [Option<wgpu::ColorTargetState>; 1] = [Some(wgpu::ColorTargetState {
    format: gpu::TEXTURE.format,
    blend: None,
    write_mask: wgpu::ColorWrites::ALL,
})];

const POSITIONS: wgpu::VertexBufferLayout<'static> = wgpu::VertexBufferLayout {
    array_stride: 12,
    step_mode: wgpu::VertexStepMode::Vertex,
    attributes: &wgpu::vertex_attr_array![0 => Float32x3],
};

/// The terrain's.
const EYE: Vec3 = Vec3::new(0.0, 0.5, 1.15);
const DETAIL: f32 = 70.0;

macro_rules! glsl {
    ($name:literal) => {
        [
            include_bytes!(concat!("../../../shaders/", $name, "/", $name, ".tesc.spv")),
            include_bytes!(concat!("../../../shaders/", $name, "/", $name, ".tese.spv")),
        ]
    };
}

/// What tells the kinds apart.
pub struct Kind {
    pub name: &'static str,
    pub source: String,
    pub control_points: u32,
    stages: fn(&str) -> Tessellation<'_>,
    glsl: [&'static [u8]; 2],
    /// The vertex entry point beside the GLSL. wgpu checks the fragment inputs against it.
    beside_glsl: &'static str,
    buffers: Vec<Option<wgpu::VertexBufferLayout<'static>>>,
    constants: Vec<(&'static str, f64)>,
    pub vertices: Vec<Vec3>,
    pub indices: Vec<u32>,
    /// So many patches stay below the 65,536 vertices that lavapipe can tessellate in one draw.
    pub patches_in_a_draw: u32,
    instances: u32,
    pub view: Vec<f32>,
}

/// How `evaluate` reads the points of [`Kind::wide`].
#[derive(Clone, Copy)]
pub enum Reading {
    /// One, at a variable index.
    Index,
    /// The same, in a function that takes the array.
    Helper,
    /// All, in a loop.
    Loop,
}

fn view(clip_from_world: Mat4, eye: Vec3, level: f32) -> Vec<f32> {
    [
        &clip_from_world.to_cols_array()[..],
        &eye.to_array(),
        &[level],
    ]
    .concat()
}

impl Kind {
    /// A wavy sheet of `side` by `side` patches.
    pub fn bezier(side: u32, level: f32) -> Self {
        let row = 3 * side + 1;
        let point = |number: u32| {
            let [x, y] =
                [number % row, number / row].map(|at| at as f32 / (row - 1) as f32 * 1.8 - 0.9);
            Vec3::new(x, y, 0.5 + 0.1 * (9.0 * x).sin() * (7.0 * y).cos())
        };
        let patch = |number: u32| {
            (0..16)
                .map(move |at| (3 * (number / side) + at / 4) * row + 3 * (number % side) + at % 4)
        };
        Self {
            name: "Bézier patches",
            source: include_str!("../../../shaders/patches.wgsl").to_owned(),
            control_points: 16,
            stages: |source| Tessellation::new(source),
            glsl: glsl!("bezier"),
            beside_glsl: "@vertex fn vertex(@location(0) position: vec3f) -> Surface {
                return Surface(vec4f(position, 1), vec3f(), vec3f(), vec2f());
            }",
            buffers: vec![Some(POSITIONS)],
            constants: Vec::new(),
            vertices: (0..row * row).map(point).collect(),
            indices: (0..side * side).flat_map(patch).collect(),
            patches_in_a_draw: 65_535 / (level as u32 + 1).pow(2),
            instances: 1,
            view: view(Mat4::IDENTITY, Vec3::Z * 3.0, level),
        }
    }

    pub fn pn_triangles(level: f32) -> Self {
        Self {
            name: "PN triangles",
            source: include_str!("../../../shaders/pn_triangles.wgsl").to_owned(),
            control_points: 3,
            stages: |source| Tessellation::new(source).with_domain(Domain::Triangles).with_output_points("output_point"),
            glsl: glsl!("pn_triangles"),
            beside_glsl: "@vertex fn vertex(@location(0) position: vec3f, @location(1) normal: vec3f,
                    @location(2) tangent: vec3f, @builtin(instance_index) instance: u32) -> Surface {
                let shift = vec3f(3.2 * f32(instance) - 1.6, 0, 0);
                return Surface(vec4f(position + shift, select(view.level, 1.0, instance == 0)), normal, tangent, vec3f());
            }",
            buffers: vec![Some(mesh::LAYOUT)],
            constants: Vec::new(),
            vertices: mesh::vertices().concat(),
            indices: mesh::indices().into_iter().map(u32::from).collect(),
            patches_in_a_draw: 20,
            instances: 2,
            view: mesh::view(level),
        }
    }

    /// With levels by distance, as in the example.
    pub fn terrain() -> Self {
        let camera = Mat4::perspective_rh(0.7, 2.0, 0.05, 5.0)
            * Mat4::look_at_rh(EYE, Vec3::Y * 0.1, Vec3::Y);
        Self {
            name: "the terrain",
            source: include_str!("../../../shaders/terrain.wgsl").to_owned(),
            control_points: 4,
            stages: |source| Tessellation::new(source).with_spacing(Spacing::FractionalEven),
            glsl: glsl!("terrain"),
            beside_glsl: "@vertex fn vertex(@builtin(vertex_index) index: u32) -> Ground {
                let place = vec2f(vec2u(index % (TILES + 1u), index / (TILES + 1u))) * (2 / f32(TILES)) - 1;
                return Ground(vec4f(place.x, height_and_slopes(place).x, place.y, 1), vec3f());
            }",
            buffers: Vec::new(),
            constants: vec![("TILES", land::TILES.into())],
            vertices: Vec::new(),
            indices: land::tiles(&[]).into_iter().map(u32::from).collect(),
            patches_in_a_draw: 64,
            instances: 1,
            view: view(camera, EYE, DETAIL),
        }
    }

    /// Patches of so many points, each of so many `vec4f`. They have no twin in GLSL.
    pub fn wide(points: u32, vectors: u32, reading: Reading) -> Self {
        let repeat = |line: &str| -> String {
            let copies = if line.contains("more0") {
                vectors - 1
            } else {
                1
            };
            let copy = |at: u32| {
                let line = line.replace("more0", &format!("more{at}"));
                let line = line.replace("+ 0)", &format!("+ {at})"));
                line.replace("location(0)", &format!("location({at})")) + "\n"
            };
            (0..copies).map(copy).collect()
        };
        let lines = include_str!("../../../shaders/wide_points.wgsl").lines();
        let source = lines.map(repeat).collect::<String>();
        let (name, read) = match reading {
            Reading::Index => ("wide points at a variable index", "shown(points["),
            Reading::Helper => (
                "wide points through a helper",
                "shown(at(points, coord)); //",
            ),
            Reading::Loop => ("wide points in a loop", "shown(blend(points, coord)); //"),
        };
        Self {
            name,
            source: source
                .replace("= 16u", &format!("= {points}u"))
                .replace("shown(points[", read),
            control_points: points,
            ..Self::bezier(2, 4.0)
        }
    }

    /// The terrain with one level everywhere, in equal segments.
    pub fn at_level(self, level: u32) -> Self {
        Self {
            source: self.source.replace("2, 64)", &format!("{level}, {level})")),
            stages: |source| Tessellation::new(source),
            ..self
        }
    }

    /// The segments of the terrain's edge that is nearest to the eye.
    pub fn finest_terrain_level() -> u32 {
        let (heights, tiles) = (land::heights(), u32::from(land::TILES));
        let corner = |index: u32| {
            let [x, z] = [index % (tiles + 1), index / (tiles + 1)];
            let [column, row] = [x, z].map(|at| (at * land::TEXELS / tiles).min(land::TEXELS - 1));
            let height = heights[(row * land::TEXELS + column) as usize][0].to_f32();
            Vec3::new(
                2.0 * x as f32 / tiles as f32 - 1.0,
                height,
                2.0 * z as f32 / tiles as f32 - 1.0,
            )
        };
        let level = |ends: &[u16; 2]| {
            DETAIL * 2.0
                / tiles as f32
                / corner(ends[0].into())
                    .midpoint(corner(ends[1].into()))
                    .distance(EYE)
        };
        let finest = land::tiles(&[])
            .as_chunks()
            .0
            .iter()
            .map(level)
            .fold(0.0, f32::max);
        2 * (finest / 2.0).ceil() as u32
    }

    pub fn draws(&self) -> Vec<Draw> {
        let (count, step) = (
            self.indices.len() as u32,
            self.patches_in_a_draw * self.control_points,
        );
        let starts = (0..count).step_by(step as usize);
        starts
            .map(|start| Draw::new(start..count.min(start + step), 0, 0..self.instances))
            .collect()
    }

    fn patches(&self) -> Assembly<'static> {
        Assembly::new(
            Topology::PatchList {
                control_points: self.control_points,
            },
            Restart::Off,
        )
    }

    pub fn assembly(&self) -> Assembly<'_> {
        self.patches()
            .with_tessellation((self.stages)(&self.source))
    }
}

/// A kind of patch with its resources.
pub struct Surface<'a> {
    pub gpu: &'a Gpu,
    pub kind: Kind,
    entries: [wgpu::BindGroupLayoutEntry; 3],
    pub group_layout: wgpu::BindGroupLayout,
    layout: wgpu::PipelineLayout,
    group: wgpu::BindGroup,
    pub vertices: wgpu::Buffer,
    pub indices: wgpu::Buffer,
    pub target: wgpu::TextureView,
    depth: wgpu::TextureView,
}

impl<'a> Surface<'a> {
    pub fn new(gpu: &'a Gpu, kind: Kind) -> Self {
        let texture = wgpu::BindingType::Texture {
            sample_type: Default::default(),
            view_dimension: Default::default(),
            multisampled: false,
        };
        let uniform = gpu::buffer_entry(0, wgpu::BufferBindingType::Uniform);
        let sampler = wgpu::BindingType::Sampler(wgpu::SamplerBindingType::Filtering);
        let entries = [(0, uniform.ty), (1, texture), (2, sampler)].map(|(binding, ty)| {
            wgpu::BindGroupLayoutEntry {
                binding,
                visibility: wgpu::ShaderStages::VERTEX_FRAGMENT,
                ty,
                count: None,
            }
        });
        let (group_layout, layout) = gpu.layouts(&entries, 0);
        let heights = gpu.sampled(
            [land::TEXELS; 2],
            wgpu::TextureFormat::Rgba16Float,
            &land::heights(),
        );
        let bilinear = gpu.device.create_sampler(&wgpu::SamplerDescriptor {
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            ..Default::default()
        });
        let view = gpu.buffer(&kind.view, Usages::UNIFORM);
        let resources = [
            (0, view.as_entire_binding()),
            (1, wgpu::BindingResource::TextureView(&heights)),
            (2, wgpu::BindingResource::Sampler(&bilinear)),
        ];
        Self {
            gpu,
            entries,
            group: gpu.bind_group(&group_layout, &resources),
            group_layout,
            layout,
            vertices: gpu.buffer(&kind.vertices, Usages::VERTEX | Usages::STORAGE),
            indices: gpu.buffer(&kind.indices, Usages::INDEX | Usages::STORAGE),
            target: gpu::view(&gpu.target([512, 256], gpu::TEXTURE.format)),
            depth: gpu::view(&gpu.target([512, 256], gpu::DEPTH_FORMAT)),
            kind,
        }
    }

    /// Lends `create` the descriptor of a pipeline from `source`.
    pub fn describe<T>(
        &self,
        source: &str,
        create: impl FnOnce(wgpu::RenderPipelineDescriptor<'_>) -> T,
    ) -> T {
        let module = self.gpu.shader(source);
        let mut desc = gpu::descriptor(&module, Some(&self.layout), &TARGETS);
        (desc.vertex.buffers, desc.depth_stencil) = (&self.kind.buffers, gpu::depth_test());
        desc.vertex.compilation_options.constants = &self.kind.constants;
        create(desc)
    }

    pub fn in_wgsl(&self) -> Result<wgpu::RenderPipeline> {
        let assembly = self.kind.assembly();
        Ok(self.describe(&self.kind.source, |desc| {
            wgpu31::create_render_pipeline(&self.gpu.device, &desc, &assembly)
        })?)
    }

    pub fn in_glsl(&self) -> Result<wgpu::RenderPipeline> {
        let source = self.kind.source.replace("fn vertex(", "fn unused(") + self.kind.beside_glsl;
        let [control, evaluation] = self.kind.glsl.map(make_spirv_raw);
        let stage = |words| SpirvStage::new(words, "main");
        let stages = SpirvStages::default().with_tessellation(stage(&control), stage(&evaluation));
        // SAFETY: glslang made the stages, for these neighbours and this layout.
        let assembly = unsafe {
            self.kind
                .patches()
                .with_spirv(stages.with_bind_group_layout(0, &self.entries))
        };
        Ok(self.describe(&source, |desc| {
            wgpu31::create_render_pipeline(&self.gpu.device, &desc, &assembly)
        })?)
    }

    pub fn patch_pipeline(&self, options: PortableOptions) -> Result<wgpu31::PortablePipeline> {
        let layout = wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(&self.group_layout)],
            ..Default::default()
        };
        Ok(self.describe(&self.kind.source, |desc| {
            wgpu31::create_patch_pipeline(
                &self.gpu.device,
                &desc,
                &layout,
                &self.kind.assembly(),
                &options,
            )
        })?)
    }

    /// Gives what prepares and draws a frame, and waits for it.
    pub fn portable(&self, options: PortableOptions) -> Result<impl FnMut()> {
        let pipeline = self.patch_pipeline(options)?;
        // Only lavapipe's tessellator needs a draw to be split.
        let whole = Draw::new(0..self.kind.indices.len() as u32, 0, 0..self.kind.instances);
        let (indices, draws) = match pipeline.is_native() {
            true => (
                Indices::Buffer {
                    buffer: &self.indices,
                    offset: 0,
                    count: whole.indices().end,
                },
                self.kind.draws(),
            ),
            false => (Indices::Uint32(&self.kind.indices), vec![whole]),
        };
        let mut prepared = wgpu31::Prepared::default();
        Ok(move || {
            self.gpu.submit(|encoder| {
                let batch =
                    Batch::new(indices, Draws::Direct(&draws)).with_patch_bounds(u32::MAX, 0);
                prepared
                    .prepare_with(encoder, &pipeline, &batch, |pass, _| self.bind(pass))
                    .expect("the batch fits");
                prepared.draw(&mut self.pass(encoder));
            });
            self.gpu.wait();
        })
    }

    pub fn bind(&self, pass: &mut wgpu::RenderPass<'_>) {
        pass.set_bind_group(0, &self.group, &[]);
        pass.set_vertex_buffer(0, self.vertices.slice(..));
    }

    /// A pass with the resources bound.
    pub fn pass<'e>(&self, encoder: &'e mut wgpu::CommandEncoder) -> wgpu::RenderPass<'e> {
        let mut pass = gpu::begin_pass(
            encoder,
            &self.target,
            wgpu::Color::TRANSPARENT,
            Some(&self.depth),
        );
        self.bind(&mut pass);
        pass
    }

    /// Draws a frame with a native pipeline, and waits for it.
    pub fn frame(&self, pipeline: &wgpu::RenderPipeline) {
        self.gpu.submit(|encoder| {
            let mut pass = self.pass(encoder);
            pass.set_pipeline(pipeline);
            pass.set_index_buffer(self.indices.slice(..), wgpu::IndexFormat::Uint32);
            for draw in self.kind.draws() {
                pass.draw_indexed(draw.indices(), 0, draw.instances());
            }
        });
        self.gpu.wait();
    }
}
