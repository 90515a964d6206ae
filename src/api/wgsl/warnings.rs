//! Some valid stages are almost surely not what was meant, and draw a wrong surface with no error.
//! This module logs a warning for those.

use naga::{Expression, SwizzleComponent, TypeInner, VectorSize};

use super::naga;
use super::signatures::StageFunctions;
use super::source::Source;
use crate::assembly::{Domain, ShaderErrorKind};

pub(super) fn log_warnings(source: &Source<'_>, stages: &StageFunctions, domain: Domain) {
    let warn = |message: String, label| {
        let report = source
            .error(ShaderErrorKind::Signature, message, &[label])
            .report;
        log::warn!("{}", report.strip_prefix("error: ").unwrap_or(&report));
    };
    if domain == Domain::Quads && stages.input.count == 3 && reads_third_coordinate(source, stages)
    {
        let message = "domain: a patch of 3 points reads `coord.z`, which is always 0 on quads, the default; call `with_domain(Domain::Triangles)`";
        warn(
            message.to_owned(),
            (source.header(stages.evaluate), "read here"),
        );
    }
    let TypeInner::Struct { members, .. } = source.inner(stages.levels) else {
        return;
    };
    let name = |at: usize| members[at].name.as_deref().unwrap_or_default();
    for (place, levels) in ["outer", "inner"].into_iter().enumerate() {
        if (0..members.len()).any(|at| at != place && name(at) == levels) {
            let message = format!(
                "`{}` is taken for the {levels} levels, and `{levels}` is not; begin the struct with `outer` and `inner`",
                name(place)
            );
            warn(
                message,
                (
                    source.module.types.get_span(stages.levels),
                    "its first two members are the levels",
                ),
            );
        }
    }
}

/// Any use of `coord` but of its `x` and `y` counts.
fn reads_third_coordinate(source: &Source<'_>, stages: &StageFunctions) -> bool {
    let function = &source.module.functions[stages.evaluate];
    let coord = function
        .expressions
        .fetch_if(|expression| *expression == Expression::FunctionArgument(1));
    let Some(coord) = coord.filter(|_| source.is_floats(function.arguments[1].ty, VectorSize::Tri))
    else {
        return false;
    };
    let is_harmless = |expression: &Expression| match *expression {
        Expression::AccessIndex { base, index } => base == coord && index < 2,
        Expression::Swizzle {
            vector,
            size,
            pattern,
        } => vector == coord && !pattern[..size as usize].contains(&SwizzleComponent::Z),
        _ => false,
    };
    let harmless = function
        .expressions
        .iter()
        .filter(|(_, expression)| is_harmless(expression));
    source.info[stages.evaluate][coord].ref_count > harmless.count()
}
