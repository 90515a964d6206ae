//! Wide lines and points whose right pictures are known. Most follow faults that others have reported.

use std::ops::Range;

use support::Result;
use wgpu::BufferUsages as Usages;
use wgpu_restart::{
    Assembly, Batch, Draw, Draws, IndexFormat, Indices, PortableOptions, ProvokingVertex, Restart,
    Topology, WideOptions,
};

use super::gpu::{self, Gpu};
use super::{restart, wgpu};

/// Red is `value`, green the flat number of a vertex, and blue 1 where the front shows. `coord` shades
/// a point's coordinate instead.
const SOURCE: &str = "
struct Out {
    @builtin(position) position: vec4f,
    @location(0) value: f32,
    @location(1) @interpolate(flat, either) number: u32,
    @location(2) width: f32,
}
var<private> calls: u32;
@vertex fn vertex(@location(0) position: vec4f, @builtin(vertex_index) number: u32) -> Out {
    calls++;
    return Out(position, f32(number % 2), number * calls, 8.0 * f32(number));
}
@fragment fn fragment(in: Out, @builtin(front_facing) front: bool) -> @location(0) vec4f {
    return vec4f(in.value, f32(in.number) / 255, f32(front), 1);
}
@fragment fn coord(@location(3) coord: vec2f) -> @location(0) vec4f { return vec4f(coord, 1, 1); }
// The source ends in a comment.";

pub const SIDE: usize = 64;

/// One draw of all the positions, 8 pixels wide.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub topology: Topology,
    pub positions: &'a [[f32; 4]],
    pub options: WideOptions<'a>,
    pub provoking_vertex: ProvokingVertex,
    pub primitive: wgpu::PrimitiveState,
    pub fragment: &'a str,
    pub viewport: [f32; 2],
    pub width: f32,
    /// With restart. They are in a buffer, so the GPU rewrites them.
    pub indices: Option<&'a [u16]>,
}

pub struct Picture(pub Vec<[u8; 4]>);

impl Picture {
    pub fn at(&self, x: usize, y: usize) -> [u8; 4] {
        self.0[y * SIDE + x]
    }

    pub fn lit(&self) -> usize {
        self.0.iter().filter(|pixel| pixel[3] > 0).count()
    }

    /// Checks that just these rectangles are lit, each as its columns and its rows, from the front.
    pub fn is(&self, rectangles: &[[Range<usize>; 2]]) -> Result<()> {
        for (at, pixel) in self.0.iter().enumerate() {
            let (x, y) = (at % SIDE, at / SIDE);
            let is_inside = (rectangles.iter()).any(|[xs, ys]| xs.contains(&x) && ys.contains(&y));
            if pixel[2..] != [255 * u8::from(is_inside); 2] {
                return Err(
                    format!("({x}, {y}) is {pixel:?}, and {} pixels are lit", self.lit()).into(),
                );
            }
        }
        Ok(())
    }
}

impl<'a> Scene<'a> {
    pub fn new(topology: Topology, positions: &'a [[f32; 4]]) -> Self {
        Self {
            topology,
            positions,
            options: WideOptions::new(SOURCE),
            provoking_vertex: ProvokingVertex::First,
            primitive: Default::default(),
            fragment: "fragment",
            viewport: [SIDE as f32; 2],
            width: 8.0,
            indices: None,
        }
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    pub async fn draw(&self, gpu: &Gpu) -> Result<Picture> {
        let target = gpu.target([SIDE as u32; 2], gpu::TEXTURE.format);
        let (module, targets) = (gpu.shader(SOURCE), [Some(target.format().into())]);
        let buffers = gpu::slots([wgpu::VertexBufferLayout {
            array_stride: 16,
            step_mode: wgpu::VertexStepMode::Vertex,
            attributes: &wgpu::vertex_attr_array![0 => Float32x4],
        }]);
        let mut desc = gpu::descriptor(&module, None, &targets);
        (desc.vertex.buffers, desc.primitive) = (&buffers, self.primitive);
        (desc.fragment.iter_mut()).for_each(|stage| stage.entry_point = Some(self.fragment));
        let pipeline = restart::create_wide_pipeline(
            &gpu.device,
            &desc,
            &Default::default(),
            &Assembly::new(self.topology, Restart::On).with_provoking_vertex(self.provoking_vertex),
            &PortableOptions::new(IndexFormat::Uint16),
            &self.options,
        )?;
        let vertices = gpu.buffer(self.positions, Usages::STORAGE);
        let buffer = &gpu.buffer(self.indices.unwrap_or_default(), Usages::STORAGE);
        let count = self.indices.map_or(self.positions.len(), <[u16]>::len) as u32;
        let indices = self.indices.map_or(Indices::None, |_| Indices::Buffer {
            buffer,
            offset: 0,
            count,
        });
        let draws = [Draw::new(0..count, 0, 0..1)];
        let (batch, mut prepared) = (
            Batch::new(indices, Draws::Direct(&draws)),
            restart::Prepared::default(),
        );
        gpu.submit(|encoder| -> Result<()> {
            prepared.prepare_wide(
                encoder,
                &pipeline,
                &batch,
                &[vertices.slice(..)],
                self.viewport,
                &[self.width],
            )?;
            let mut pass =
                gpu::begin_pass(encoder, &gpu::view(&target), wgpu::Color::TRANSPARENT, None);
            pass.set_viewport(0.0, 0.0, self.viewport[0], self.viewport[1], 0.0, 1.0);
            prepared.draw(&mut pass);
            Ok(())
        })?;
        Ok(Picture(gpu.read_texture_async(&target).await))
    }
}

pub const fn at(x: f32, y: f32) -> [f32; 4] {
    [x, y, 0.5, 1.0]
}

pub const BAR: [[Range<usize>; 2]; 1] = [[32..48, 28..36]];

pub const CASES: [&str; 14] = [
    "behind the camera",
    "reversed depth",
    "far behind the camera",
    "far beyond the view",
    "not finite",
    "a join",
    "culling",
    "a flat viewport",
    "a point beyond the side",
    "sizes from the vertex function",
    "the point coordinate",
    "discs",
    "the provoking vertex",
    "edges",
];

fn expect(holds: bool, what: impl std::fmt::Debug) -> Result<()> {
    holds
        .then_some(())
        .ok_or_else(|| format!("it drew {what:?}").into())
}

/// Draws one of `CASES`.
pub async fn check(gpu: &Gpu, name: &str) -> Result<()> {
    use Topology::{LineList, LineStrip, PointList, QuadList};
    let round = |scene: &mut Scene<'_>| scene.options = scene.options.with_round_ends(true);
    match name {
        "behind the camera" => {
            let line = [at(0.0, 0.0), [1.0, 0.0, -1.5, -1.0]];
            let picture = Scene::new(LineList, &line).draw(gpu).await?;
            picture.is(&BAR)?;
            // The two pixels lie on either side of x = 40, where the value is a sixth.
            let sum = f32::from(picture.at(39, 28)[0]) + f32::from(picture.at(40, 35)[0]);
            expect((sum / 2.0 - 255.0 / 6.0).abs() < 1.0, sum)
        }
        "reversed depth" => {
            let line = [[0.0, 0.0, 0.25, 1.0], [0.5, 0.0, 0.25, -2.0]];
            Scene::new(LineList, &line).draw(gpu).await?.is(&BAR)
        }
        "far behind the camera" => {
            let [near, far] = [at(0.0, 0.0), [5e7, 0.0, 0.5, -1e8]];
            Scene::new(LineList, &[near, far])
                .draw(gpu)
                .await?
                .is(&BAR)?;
            Scene::new(LineList, &[far, near]).draw(gpu).await?.is(&BAR)
        }
        "far beyond the view" => {
            let mut lit = Vec::new();
            for reach in [2.0, 4_194_304.0] {
                let line = [at(-reach, -reach), at(reach, reach)];
                lit.push(Scene::new(LineList, &line).draw(gpu).await?.lit());
            }
            // The diagonal, and five more on each side of it.
            expect(lit == [64 + 2 * (63 + 62 + 61 + 60 + 59); 2], lit)
        }
        "not finite" => {
            for gap in [f32::NAN, f32::INFINITY] {
                let strip = [-0.75, -0.25, gap, 0.25, 0.75].map(|x| at(x, 0.0));
                let picture = Scene::new(LineStrip, &strip).draw(gpu).await?;
                picture.is(&[[8..24, 28..36], [40..56, 28..36]])?;
            }
            Ok(())
        }
        "a join" => {
            let strip = [at(-0.5, 0.0), at(0.0, 0.0), at(0.0, 0.5)];
            let scene = Scene::new(LineStrip, &strip);
            scene
                .draw(gpu)
                .await?
                .is(&[[16..32, 28..36], [28..36, 16..32]])?;
            // A disc of radius 4 has 52 pixels. The ends have a half each, and the notch a quarter.
            let picture = scene.with(round).draw(gpu).await?;
            let corner = [picture.at(34, 34)[3], picture.at(35, 35)[3]];
            expect(
                (picture.lit(), corner) == (240 + 52 + 13, [255, 0]),
                (picture.lit(), corner),
            )
        }
        "culling" => {
            let [left, right] = [at(-0.5, 0.0), at(0.5, 0.0)];
            for (line, cull_mode, front_face) in [
                ([left, right], wgpu::Face::Back, wgpu::FrontFace::Cw),
                ([left, right], wgpu::Face::Front, wgpu::FrontFace::Ccw),
                ([right, left], wgpu::Face::Back, wgpu::FrontFace::Ccw),
                ([right, left], wgpu::Face::Front, wgpu::FrontFace::Cw),
            ] {
                let mut scene = Scene::new(LineList, &line);
                (scene.primitive.cull_mode, scene.primitive.front_face) =
                    (Some(cull_mode), front_face);
                scene.draw(gpu).await?.is(&[[16..48, 28..36]])?;
            }
            Ok(())
        }
        "a flat viewport" => {
            let lines = [at(-1.0, 0.0), at(-0.5, 0.0), at(0.5, -1.0), at(0.5, 1.0)];
            let scene = Scene::new(LineList, &lines).with(|scene| scene.viewport[1] = 16.0);
            scene
                .draw(gpu)
                .await?
                .is(&[[0..16, 4..12], [44..52, 0..16]])
        }
        "a point beyond the side" => {
            let point = [at(1.0625, 0.0)];
            let scene = Scene::new(PointList, &point).with(|scene| scene.width = 16.0);
            scene.draw(gpu).await?.is(&[[58..64, 24..40]])
        }
        "sizes from the vertex function" => {
            let points = [at(-0.5, 0.0), at(0.5, 0.0)];
            let mut scene = Scene::new(PointList, &points);
            (scene.options, scene.width) = (scene.options.with_width_location(2), 1.0);
            scene.draw(gpu).await?.is(&[[44..52, 28..36]])
        }
        "the point coordinate" => {
            let point = [at(0.0, 0.0)];
            let mut scene = Scene::new(PointList, &point);
            (scene.options, scene.fragment) = (scene.options.with_point_coord_location(3), "coord");
            let picture = scene.draw(gpu).await?;
            let corners = [picture.at(28, 28), picture.at(35, 28), picture.at(28, 35)]
                .map(|pixel| [pixel[0], pixel[1]]);
            expect(corners == [[16, 16], [239, 16], [16, 239]], corners)
        }
        "discs" => {
            let twice = [at(0.0, 0.0); 2];
            let point = Scene::new(PointList, &twice)
                .with(round)
                .draw(gpu)
                .await?
                .lit();
            let line = Scene::new(LineList, &twice)
                .with(round)
                .draw(gpu)
                .await?
                .lit();
            let butt = Scene::new(LineList, &twice).draw(gpu).await?.lit();
            expect([point, line, butt] == [52, 52, 0], [point, line, butt])
        }
        "the provoking vertex" => {
            let positions = [at(0.0, 0.0), at(-0.5, 0.0), at(0.5, 0.0)];
            for (vertex, number) in [(ProvokingVertex::First, 1), (ProvokingVertex::Last, 2)] {
                let mut scene = Scene::new(LineStrip, &positions);
                (scene.provoking_vertex, scene.indices) = (vertex, Some(&[0, 0xffff, 1, 2][..]));
                let picture = scene.draw(gpu).await?;
                picture.is(&[[16..48, 28..36]])?;
                let numbers = [picture.at(17, 29)[1], picture.at(46, 34)[1]];
                expect(numbers == [number; 2], numbers)?;
            }
            Ok(())
        }
        "edges" => {
            let quad = [at(-0.5, -0.5), at(0.5, -0.5), at(0.5, 0.5), at(-0.5, 0.5)];
            let mut scene = Scene::new(QuadList, &quad);
            (scene.options, scene.provoking_vertex) =
                (scene.options.with_edges(true), ProvokingVertex::Last);
            let sides = [
                [16..48, 12..20],
                [16..48, 44..52],
                [12..20, 16..48],
                [44..52, 16..48],
            ];
            scene.draw(gpu).await?.is(&sides)
        }
        other => Err(format!("there is no case `{other}`").into()),
    }
}
