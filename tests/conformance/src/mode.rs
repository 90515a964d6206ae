//! The modes of the tessellator, each of which generates other shaders.

use wgpu_restart::{Domain, Spacing, Tessellation, Winding};

pub const SOURCE: &str = include_str!("../../../shaders/conformance/modes.wgsl");

#[derive(Clone, Copy, Debug)]
pub struct Mode {
    domain: Domain,
    spacing: Spacing,
    /// `None` is point mode.
    winding: Option<Winding>,
    /// These two are no part of a mode. They take turns, so that each domain has each.
    has_output_points: bool,
    pub budget: u64,
    /// A quarter of the modes are, among them each domain, spacing and winding.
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

    pub fn draws_lines(&self) -> bool {
        self.domain == Domain::Isolines && self.winding.is_some()
    }

    pub fn draws_points(&self) -> bool {
        self.winding.is_none()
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
