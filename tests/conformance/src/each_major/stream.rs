//! Draws random OpenGL-style calls through an `IndexStream`, and compares the picture with one whose
//! flat colours do not depend on any provoking vertex.

use support::Result;
use wgpu::BufferUsages as Usages;
use wgpu_restart::{Primitives, ProvokingVertex, Topology};

use super::gpu::{self, Gpu};
use super::{restart, wgpu};

/// `vertex` colours a vertex by its number. `told` has the same places, and takes all from a buffer.
const SOURCE: &str = "
struct Flat { @builtin(position) position: vec4f, @location(0) @interpolate(flat, either) color: u32 }
fn place(vertex: u32) -> vec4f {
    let mixed = (vertex + 1) * 0x9e3779b1u;
    let cell = vec2u(vertex / 8 % 8, vertex / 64 % 8) * 16 + (vec2u(mixed >> 28, mixed >> 20) & vec2u(15));
    return vec4f((vec2f(cell) + vec2f(0.31, 0.63)) / 64 - 1, 0, 1);
}
@vertex fn vertex(@builtin(vertex_index) vertex: u32) -> Flat { return Flat(place(vertex), vertex); }
@vertex fn told(@location(0) both: vec2u) -> Flat { return Flat(place(both.x), both.y); }
@fragment fn fragment(in: Flat) -> @location(0) vec4f {
    return vec4f(f32(in.color % 256), f32(in.color / 256), 0, 255) / 255;
}";

const CLASSES: [Topology; 3] = [
    Topology::PointList,
    Topology::LineList,
    Topology::TriangleList,
];

pub struct Call {
    topology: Topology,
    indices: Vec<u8>,
    provoking_vertex: ProvokingVertex,
    base_vertex: u32,
}

impl Call {
    /// Each call has a cell of the picture, which the first 64 do not share.
    pub fn random(seed: u64, count: u32) -> Vec<Self> {
        let mut random = fastrand::Rng::with_seed(seed);
        let modes: Vec<Topology> = reference::lines_and_triangles()
            .chain([CLASSES[0]])
            .collect();
        let call = |number: u32| Self {
            topology: modes[random.usize(..modes.len())],
            indices: (0..random.usize(..24)).map(|_| random.u8(..9)).collect(),
            provoking_vertex: [ProvokingVertex::First, ProvokingVertex::Last][random.usize(..2)],
            base_vertex: 8 * (number % 64),
        };
        (0..count).map(call).collect()
    }

    pub fn primitives(&self) -> Primitives<'_> {
        Primitives::indexed(self.topology, &self.indices)
            .with_restart_value(8)
            .with_base_vertex(self.base_vertex as i32)
            .with_provoking_vertex(self.provoking_vertex)
    }

    /// Its place among the pipelines.
    pub fn class(&self) -> usize {
        self.primitives().list_topology().vertices_per_primitive() as usize - 1
    }
}

pub struct Canvas<'a> {
    gpu: &'a Gpu,
    /// For points, lines and triangles.
    pub pipelines: [wgpu::RenderPipeline; 3],
    told: [wgpu::RenderPipeline; 3],
}

impl<'a> Canvas<'a> {
    pub fn new(gpu: &'a Gpu) -> Self {
        let (module, targets) = (gpu.shader(SOURCE), [Some(gpu::TEXTURE.format.into())]);
        let buffers = gpu::slots([wgpu::VertexBufferLayout {
            array_stride: 8,
            step_mode: wgpu::VertexStepMode::Vertex,
            attributes: &wgpu::vertex_attr_array![0 => Uint32x2],
        }]);
        let [pipelines, told] = [false, true].map(|is_told| {
            CLASSES.map(|class| {
                let mut desc = gpu::descriptor(&module, None, &targets);
                desc.primitive.topology = class.try_into().expect("wgpu has the lists");
                if is_told {
                    (desc.vertex.entry_point, desc.vertex.buffers) = (Some("told"), &buffers);
                }
                gpu.device.create_render_pipeline(&desc)
            })
        });
        Self {
            gpu,
            pipelines,
            told,
        }
    }

    /// Records a pass into an encoder of its own, and gives its target.
    pub fn record(
        &self,
        draw: impl FnOnce(wgpu::RenderPass<'_>),
    ) -> (wgpu::CommandBuffer, wgpu::Texture) {
        let target = self.gpu.target([128, 128], gpu::TEXTURE.format);
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        draw(gpu::begin_pass(
            &mut encoder,
            &gpu::view(&target),
            wgpu::Color::TRANSPARENT,
            None,
        ));
        (encoder.finish(), target)
    }

    pub fn streamed(
        &self,
        stream: &restart::IndexStream,
        calls: &[Call],
    ) -> (wgpu::CommandBuffer, wgpu::Texture) {
        let other = self.gpu.buffer(&[0u32], Usages::INDEX);
        self.record(|pass| {
            let mut pass = stream.begin(pass);
            for (number, call) in calls.iter().enumerate() {
                pass.set_pipeline(&self.pipelines[call.class()]);
                if number % 7 == 3 {
                    pass.set_index_buffer(other.slice(..), wgpu::IndexFormat::Uint32);
                }
                pass.draw_primitives(call.primitives(), 0..1)
                    .expect("the call is valid");
            }
        })
    }

    /// Compares `drawn` with the reference's primitives, whose vertices each have the provoking one's colour.
    pub async fn check(&self, drawn: &wgpu::Texture, calls: &[Call]) -> Result<()> {
        let is_gl = self.gpu.adapter.get_info().backend == wgpu::Backend::Gl;
        let (mut vertices, mut ends): (Vec<[u32; 2]>, Vec<u32>) = (Vec::new(), vec![0]);
        for call in calls {
            let indices: Vec<u32> = call.indices.iter().map(|&index| index.into()).collect();
            let list = |drawn: ProvokingVertex| {
                let conventions = [call.provoking_vertex, drawn];
                reference::plain_list(call.topology, conventions, false, &indices, Some(8))
            };
            // A line's direction decides the pixels at its ends.
            let first = list(ProvokingVertex::First);
            let places = if is_gl {
                list(ProvokingVertex::Last)
            } else {
                first.clone()
            };
            let size = call.class() + 1;
            let each = places.iter().enumerate();
            vertices.extend(each.map(|(at, &place)| {
                [place, first[at / size * size]].map(|vertex| vertex + call.base_vertex)
            }));
            ends.push(vertices.len() as u32);
        }
        let buffer = self.gpu.buffer(&vertices, Usages::VERTEX);
        let (commands, expected) = self.record(|mut pass| {
            pass.set_vertex_buffer(0, buffer.slice(..));
            for (call, ends) in calls
                .iter()
                .zip(ends.windows(2))
                .filter(|(_, ends)| ends[0] < ends[1])
            {
                pass.set_pipeline(&self.told[call.class()]);
                pass.draw(ends[0]..ends[1], 0..1);
            }
        });
        self.gpu.queue.submit([commands]);
        let drawn: Vec<u32> = self.gpu.read_texture_async(drawn).await;
        let expected: Vec<u32> = self.gpu.read_texture_async(&expected).await;
        let lit = expected.iter().filter(|&&pixel| pixel != 0).count();
        match drawn.iter().zip(&expected).filter(|(a, b)| a != b).count() {
            0 if lit >= calls.len().min(64) => Ok(()),
            wrong => Err(format!("{wrong} of {lit} pixels differ in {} calls", calls.len()).into()),
        }
    }
}

/// An empty pass, one that outgrows the stream, and small ones. All are recorded before any is
/// submitted, and the last is submitted first. Then the same follows in the memory that they leave.
pub async fn check(gpu: &Gpu) -> Result<()> {
    let (canvas, stream) = (
        Canvas::new(gpu),
        restart::IndexStream::new(&gpu.device, &gpu.queue),
    );
    for frame in 0..2 {
        let passes = [0, 50, 700, 40, 30].map(|count| Call::random((frame + count).into(), count));
        let recorded = passes
            .each_ref()
            .map(|calls| canvas.streamed(&stream, calls));
        for ((commands, target), calls) in recorded.into_iter().zip(&passes).rev() {
            gpu.queue.submit([commands]);
            canvas.check(&target, calls).await?;
        }
    }
    Ok(())
}
