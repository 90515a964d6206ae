//! The user's functions take arrays and structs, while the emulator has only stored words. This
//! module writes wrappers that load the arguments and call each function, from a stage of any kind.
//!
//! The module that takes this text declares `$patch_vec4(u32) -> vec4u`, where `$` is the prefix.
//! A value is given by the number of its first vec4, and the points of a patch follow each other.
//! It may then call:
//!
//! - `$call_control(points, patch_index)`;
//! - `$call_output_point(points, number, patch_index)`, if there are output points;
//! - `$call_evaluate(points, coord: vec3f, levels)`.
//!
//! The vertex entry point becomes a plain function.

use std::collections::HashMap;

use naga::{Expression, Function, Handle, Type, TypeInner, VectorSize};

use super::edit::{Editor, PREFIX, SymbolTable, move_unreachable_code, name_of, rename, type_name};
use super::lazy_points::{Loaders, copy_functions};
use super::naga;
use super::packing::{unpack_value, word_count};
use super::wgsl::{ControlPointArray, Source, StageFunctions};

/// The user's text with those functions. What passes between the stages has been found to fit.
///
/// naga's SPIR-V stores an array value again at each variable index, unless it is a variable.
/// With `is_spirv`, parameters that are indexed so become variables.
pub fn callable(source: &Source<'_>, stages: &StageFunctions, is_spirv: bool) -> String {
    let renamed = move_unreachable_code(&rename(source.text));
    let mut editor = Editor::new(&renamed);
    editor.make_plain(&name_of(
        &source.module.entry_points[stages.vertex].function,
    ));
    for (_, function) in source.module.functions.iter().filter(|_| is_spirv) {
        for parameter in indexed_parameters(source, function) {
            editor.make_variable(&name_of(function), parameter);
        }
    }
    let own = editor.finish();
    let symbols = SymbolTable::new(&own);

    let coord = source.module.functions[stages.evaluate].arguments[1].ty;
    let coord = match source.is_floats(coord, VectorSize::Bi) {
        true => "$coord.xy",
        false => "$coord",
    };
    let control = Wrapper {
        function: stages.control,
        head: "$call_control($points: u32, $patch_index: u32)",
        arguments: &["$points", "$patch_index"],
        result: stages.levels,
    };
    let evaluate = Wrapper {
        function: stages.evaluate,
        head: "$call_evaluate($points: u32, $coord: vec3f, $levels: u32)",
        arguments: &["$points", coord, "$load_levels($levels)"],
        result: stages.result,
    };
    let calls = match stages.output_point {
        None => write_calls(
            source,
            &symbols,
            "input",
            stages.input,
            &[control, evaluate],
        ),
        Some(function) => {
            let output_point = Wrapper {
                function,
                head: "$call_output_point($points: u32, $number: u32, $patch_index: u32)",
                arguments: &["$points", "$number", "$patch_index"],
                result: stages.output.element,
            };
            write_calls(
                source,
                &symbols,
                "input",
                stages.input,
                &[control, output_point],
            ) + &write_calls(source, &symbols, "result", stages.output, &[evaluate])
        }
    };
    let levels = format!(
        "fn $load_levels($first: u32) -> {} {{\n{}}}\n",
        type_name(source, stages.levels),
        unpack_value(source, stages.levels, 0)
    );
    format!("{own}{calls}{}", levels.replace('$', PREFIX))
}

/// The arrays and structs of which a part is taken at a variable index.
fn indexed_parameters(source: &Source<'_>, function: &Function) -> Vec<usize> {
    let origin = |mut base: Handle<Expression>| loop {
        match function.expressions[base] {
            Expression::Access { base: outer, .. }
            | Expression::AccessIndex { base: outer, .. } => base = outer,
            Expression::FunctionArgument(number) => return Some(number as usize),
            _ => return None,
        }
    };
    let is_indexed = |&number: &usize| {
        let has_origin = |expression: &Expression| matches!(*expression, Expression::Access { base, .. } if origin(base) == Some(number));
        matches!(
            source.inner(function.arguments[number].ty),
            TypeInner::Array { .. } | TypeInner::Struct { .. }
        ) && function.expressions.fetch_if(has_origin).is_some()
    };
    (0..function.arguments.len()).filter(is_indexed).collect()
}

/// The functions whose `points` are of the kind named `store`, and all that they need.
fn write_calls(
    source: &Source<'_>,
    symbols: &SymbolTable<'_>,
    store: &str,
    points: ControlPointArray,
    calls: &[Wrapper<'_>],
) -> String {
    let (mut text, loaders) = write_loaders(source, store, points);
    let functions = calls
        .iter()
        .map(|call| &source.module.functions[call.function]);
    let names: Vec<_> = functions.clone().map(name_of).collect();
    let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
    let (copies, names) = copy_functions(symbols, &names, &loaders);
    for ((call, function), copy) in calls.iter().zip(functions).zip(names) {
        text += &format!(
            "fn {} -> {} {{\n    return {copy}({});\n}}\n",
            call.head,
            type_name(source, call.result),
            call.arguments[..function.arguments.len()].join(", ")
        );
    }
    text.replace('$', PREFIX) + &copies
}

/// An index beyond the points takes the last, as it does in the stages of a tessellator.
fn write_loaders(source: &Source<'_>, store: &str, points: ControlPointArray) -> (String, Loaders) {
    let (last, vec4s) = (
        points.count - 1,
        word_count(source, points.element).div_ceil(4),
    );
    let loader = |name: &str, ty: Handle<Type>, word: u32| {
        format!(
            "fn {name}($points: u32, $index: u32) -> {} {{\n    let $first = $points + min($index, {last}u) * {vec4s}u;\n{}}}\n",
            type_name(source, ty),
            unpack_value(source, ty, word)
        )
    };
    let mut loaders = Loaders {
        count: points.count,
        whole: format!("{PREFIX}load_{store}"),
        members: HashMap::new(),
    };
    let (mut text, mut word) = (loader(&loaders.whole, points.element, 0), 0);
    if let TypeInner::Struct { members, .. } = source.inner(points.element) {
        for member in members {
            let own = member.name.clone().unwrap_or_default();
            let name = format!("{}_member_{own}", loaders.whole);
            text += &loader(&name, member.ty, word);
            word += word_count(source, member.ty);
            loaders.members.insert(own, name);
        }
    }
    (text, loaders)
}

/// A function of ours, which gives one of the user's as many `arguments` as it takes.
struct Wrapper<'a> {
    function: Handle<Function>,
    head: &'a str,
    arguments: &'a [&'a str],
    result: Handle<Type>,
}
