//! What the two targets for WGSL share.

use wgpu_restart::{Domain, Spacing, Tessellation};

pub fn domain(mode: u8) -> Domain {
    [Domain::Quads, Domain::Triangles, Domain::Isolines][usize::from(mode % 3)]
}

/// The stages of `source`, in the mode of this number.
pub fn stages(source: &str, mode: u8) -> Tessellation<'_> {
    let spacings = [
        Spacing::Equal,
        Spacing::FractionalOdd,
        Spacing::FractionalEven,
    ];
    let stages = Tessellation::new(source)
        .with_domain(domain(mode))
        .with_spacing(spacings[usize::from(mode / 3 % 3)])
        .with_point_mode(mode / 9 % 4 == 3);
    if source.contains("fn output_point") {
        stages.with_output_points("output_point")
    } else {
        stages
    }
}
