//! The converter that an emulator would write for itself, and draws to give it.

use wgpu_restart::{Primitives, Topology};

pub const MODES: [Topology; 10] = [
    Topology::PointList,
    Topology::LineList,
    Topology::LineStrip,
    Topology::LineLoop,
    Topology::TriangleList,
    Topology::TriangleStrip,
    Topology::TriangleFan,
    Topology::QuadList,
    Topology::QuadStrip,
    Topology::Polygon,
];

pub struct GlDraw {
    pub mode: Topology,
    pub indices: Vec<u16>,
    pub restart: bool,
    pub base_vertex: u32,
}

impl GlDraw {
    /// Draws of random modes and lengths. Half have restart, with one marker in 32 indices.
    pub fn random(count: usize, lengths: std::ops::RangeInclusive<usize>) -> Vec<Self> {
        let mut random = fastrand::Rng::with_seed(29);
        let draw = |_| {
            let (restart, length) = (random.bool(), random.usize(lengths.clone()));
            let index = |_| match restart && random.u8(..32) == 0 {
                true => u16::MAX,
                false => random.u16(..1000),
            };
            Self {
                indices: (0..length).map(index).collect(),
                mode: MODES[random.usize(..MODES.len())],
                restart,
                base_vertex: random.u32(..1000),
            }
        };
        (0..count).map(draw).collect()
    }

    #[inline]
    pub fn primitives(&self) -> Primitives<'_> {
        let primitives =
            Primitives::indexed(self.mode, &self.indices).with_base_vertex(self.base_vertex as i32);
        match self.restart {
            true => primitives.with_restart_value(u16::MAX.into()),
            false => primitives,
        }
    }

    pub fn convert(&self, list: &mut Vec<u32>) -> std::ops::Range<u32> {
        let start = list.len() as u32;
        let base = self.base_vertex;
        let vertex = move |index: u16| u32::from(index) + base;
        for run in (self.indices).split(|&index| self.restart && index == u16::MAX) {
            let whole = |size: usize| {
                run[..run.len() / size * size]
                    .iter()
                    .map(move |&at| vertex(at))
            };
            match self.mode {
                Topology::PointList => list.extend(whole(1)),
                Topology::LineList => list.extend(whole(2)),
                Topology::TriangleList => list.extend(whole(3)),
                Topology::LineStrip | Topology::LineLoop => {
                    list.extend(
                        run.windows(2)
                            .flat_map(move |v| [vertex(v[0]), vertex(v[1])]),
                    );
                    if let (Topology::LineLoop, &[first, .., last]) = (self.mode, run) {
                        list.extend([vertex(last), vertex(first)]);
                    }
                }
                Topology::TriangleStrip => {
                    list.extend((run.windows(3).enumerate()).flat_map(move |(at, v)| {
                        [vertex(v[0]), vertex(v[1 + at % 2]), vertex(v[2 - at % 2])]
                    }))
                }
                Topology::TriangleFan => list.extend(
                    (run.windows(3))
                        .flat_map(move |v| [vertex(v[1]), vertex(v[2]), vertex(run[0])]),
                ),
                Topology::QuadList => {
                    list.extend((run.as_chunks().0.iter()).flat_map(move |&[a, b, c, d]| {
                        [
                            vertex(a),
                            vertex(b),
                            vertex(c),
                            vertex(a),
                            vertex(c),
                            vertex(d),
                        ]
                    }))
                }
                Topology::QuadStrip => {
                    list.extend((run.windows(4).step_by(2)).flat_map(move |v| {
                        [
                            vertex(v[0]),
                            vertex(v[1]),
                            vertex(v[3]),
                            vertex(v[0]),
                            vertex(v[3]),
                            vertex(v[2]),
                        ]
                    }))
                }
                _ => list.extend(
                    (run.windows(3))
                        .flat_map(move |v| [vertex(run[0]), vertex(v[1]), vertex(v[2])]),
                ),
            }
        }
        start..list.len() as u32
    }
}
