//! The modes of the tessellator, each of which generates other shaders.

use wgpu_restart::{Domain, Spacing, Tessellation, Topology, Winding};

use crate::options::Names;

pub const SOURCE: &str = include_str!("../../../shaders/conformance/modes.wgsl");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tessellator {
    /// The driver's.
    Native,
    Emulated,
    Captured,
}

pub const TESSELLATORS: Names<Tessellator> = &[
    ("native", Tessellator::Native),
    ("emulated", Tessellator::Emulated),
    ("captured", Tessellator::Captured),
];

#[derive(Clone, Copy, Debug)]
pub struct Mode {
    pub domain: Domain,
    pub spacing: Spacing,
    /// `None` is point mode.
    pub winding: Option<Winding>,
    /// These two are no part of a mode. They take turns, so that each domain has each.
    pub has_output_points: bool,
    pub budget: u64,
    /// Unless a tessellator is named, a quarter of the modes are: each domain, spacing and winding.
    pub is_captured: bool,
}

/// Each domain and spacing: with both windings, and in point mode.
pub fn all() -> Vec<Mode> {
    use Spacing::{Equal, FractionalEven, FractionalOdd};
    let mode = |number: usize| {
        let [domain, spacing, output] = [number / 9, number / 3 % 3, number % 3];
        Mode {
            domain: [Domain::Triangles, Domain::Quads, Domain::Isolines][domain],
            spacing: [Equal, FractionalOdd, FractionalEven][spacing],
            winding: [Some(Winding::Ccw), Some(Winding::Cw), None][output],
            has_output_points: domain == output,
            // All patches have indices, only the first ones, or none.
            budget: [1 << 20, 2_000, 0][(spacing + output) % 3],
            is_captured: number.is_multiple_of(4),
        }
    };
    (0..27).map(mode).collect()
}

impl Mode {
    pub fn name(&self) -> String {
        let (domain, spacing) = (self.domain, self.spacing);
        match self.winding {
            Some(winding) => format!("{domain:?}/{spacing:?}/{winding:?}"),
            None => format!("{domain:?}/{spacing:?}/Points"),
        }
    }

    /// The list that patches become.
    pub fn list(&self) -> Topology {
        match (self.domain, self.winding) {
            (_, None) => Topology::PointList,
            (Domain::Isolines, _) => Topology::LineList,
            _ => Topology::TriangleList,
        }
    }

    pub fn stages<'a>(&self, source: &'a str) -> Tessellation<'a> {
        let stages = Tessellation::new(source)
            .with_domain(self.domain)
            .with_spacing(self.spacing)
            .with_winding(self.winding.unwrap_or_default())
            .with_point_mode(self.winding.is_none());
        if self.has_output_points {
            stages.with_output_points("exchanged")
        } else {
            stages
        }
    }
}
