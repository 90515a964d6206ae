//! An array of control points in a shader takes registers, and with a variable index scratch memory.
//! So the functions that take one are copied, and each copy loads a point only where it uses it.
//!
//! In a copy, the parameter is a `u32` that says where the points are stored. It passes through
//! `let`, through a `var` that is only read, and into copies of helpers. Any other use builds the
//! array in its place. The functions themselves stay, for callers that have a real array.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::edit::{Edits, Function, PREFIX, SymbolTable, Tokens, declared_by};

/// A helper has a copy for each set of its parameters that get the points, which could be very
/// many. Beyond so many bytes of copies, it gets the array.
const MAX_COPIED_BYTES: usize = 1 << 20;

/// The functions that load a point. Each takes the place of the points, and any `u32` as an index.
pub(super) struct Loaders {
    pub count: u32,
    pub whole: String,
    /// By the member that each loads, if a point is a struct.
    pub members: HashMap<String, String>,
}

/// Returns the text to add to the source, in which no declaration hides `u32`, and the names of the
/// copies of `takers`. Each of those takes the points first.
pub(super) fn copy_functions(
    symbols: &SymbolTable<'_>,
    takers: &[&str],
    loaders: &Loaders,
) -> (String, Vec<String>) {
    let mut copier = Copier {
        symbols,
        loaders,
        written: written_variables(symbols),
        copies: HashMap::new(),
        copied_bytes: 0,
        waiting: Vec::new(),
        builders: HashMap::new(),
        text: String::new(),
    };
    let takers = takers.iter().filter_map(|name| symbols.function(name));
    let names = takers.map(|taker| copier.ask_for(taker, vec![0])).collect();
    while let Some((function, parameters, name)) = copier.waiting.pop() {
        copier.copy(function, &parameters, name);
    }
    (copier.text, names)
}

struct Copier<'a> {
    symbols: &'a SymbolTable<'a>,
    loaders: &'a Loaders,
    written: HashSet<usize>,
    /// The names of the copies, by the function and the parameters that get the points.
    copies: HashMap<(usize, Vec<usize>), String>,
    copied_bytes: usize,
    waiting: Vec<(&'a Function, Vec<usize>, String)>,
    /// The functions that build the array, by how its type is spelt: naga tells aliases apart.
    builders: HashMap<&'a str, String>,
    text: String,
}

impl<'a> Copier<'a> {
    fn bytes(&self, function: &Function) -> Range<usize> {
        let tokens = &self.symbols.tokens;
        tokens.bytes(function.first, tokens.get(function.body).last)
    }

    /// Returns the copy's name.
    fn ask_for(&mut self, function: &'a Function, parameters: Vec<usize>) -> String {
        let key = (function.name, parameters);
        if let Some(name) = self.copies.get(&key) {
            return name.clone();
        }
        let own = self.symbols.tokens.text(function.name);
        let name = format!("{}_copy{}_{own}", self.loaders.whole, self.copies.len());
        self.copied_bytes += self.bytes(function).len();
        self.waiting.push((function, key.1.clone(), name.clone()));
        self.copies.insert(key, name.clone());
        name
    }

    fn copy(&mut self, function: &Function, parameters: &[usize], name: String) {
        let (symbols, mut edits) = (self.symbols, Edits::default());
        let tokens = &symbols.tokens;
        edits.replace(tokens.bytes(function.name, function.name), name);
        // The declarations that are the points, and the type that each had.
        let mut points: HashMap<usize, &str> = HashMap::new();
        for parameter in parameters.iter().map(|&at| &function.parameters[at]) {
            let ty = tokens.bytes(parameter.ty.start, parameter.ty.end - 1);
            points.insert(parameter.name, &tokens.source[ty.clone()]);
            edits.replace(ty, "u32 ");
        }
        // The uses that hand the place on.
        let mut handed: HashSet<usize> = HashSet::new();
        for at in function.body..tokens.get(function.body).last {
            // A use, and its type, if these tokens are just the points.
            let as_points = |value: Range<usize>| {
                let only = unwrapped(tokens, value)?;
                Some((only, *points.get(&symbols.resolved[only]?)?))
            };
            let declaration_of = symbols.resolved[at].filter(|&declaration| declaration != at);
            if let Some(name) = declared_by(tokens, at) {
                let end = tokens.find(name, ";");
                let mut head = tokens.outer(name).take_while(|&at| at < end);
                if let Some(equals) = head.find(|&at| tokens.text(at) == "=")
                    && let Some((value, ty)) = as_points(equals + 1..end)
                    && !self.written.contains(&name)
                {
                    let head = format!("let {} =", tokens.text(name));
                    edits.replace(tokens.bytes(at, equals), head);
                    points.insert(name, ty);
                    handed.insert(value);
                }
            } else if let Some(helper) =
                declaration_of.and_then(|name| symbols.functions.get(&name))
            {
                let arguments = tokens.items(at + 1).into_iter();
                let (parameters, values): (Vec<usize>, Vec<usize>) = (0..helper.parameters.len())
                    .zip(arguments)
                    .filter_map(|(number, argument)| Some((number, as_points(argument)?.0)))
                    .unzip();
                if !values.is_empty() && self.copied_bytes < MAX_COPIED_BYTES {
                    edits.replace(tokens.bytes(at, at), self.ask_for(helper, parameters));
                    handed.extend(values);
                }
            } else if let Some(&ty) = declaration_of.and_then(|name| points.get(&name))
                && !handed.contains(&at)
            {
                self.load(at, ty, &mut edits);
            }
        }
        self.text += &edits.apply(tokens.source, self.bytes(function));
        self.text.push('\n');
    }

    /// Makes a use of the points load what it needs: a member, a point or all.
    fn load(&mut self, at: usize, ty: &'a str, edits: &mut Edits) {
        let tokens = &self.symbols.tokens;
        let (name, (first, last)) = (tokens.text(at), wrapped(tokens, at));
        if tokens.text(last + 1) != "[" {
            let builder = self.builder(ty);
            return edits.replace(tokens.bytes(at, at), format!("{builder}({name})"));
        }
        let close = tokens.get(last + 1).last;
        let (loader, end) = match self.loaders.members.get(tokens.text(close + 2)) {
            Some(loader) if tokens.text(close + 1) == "." => (loader, close + 2),
            _ => (&self.loaders.whole, close),
        };
        let call = format!(" {loader}({name}, u32(");
        edits.replace(tokens.bytes(first, last + 1), call);
        edits.replace(tokens.bytes(close, end), "))");
    }

    /// Names a function that builds the array. That uses no constructor, which in naga's HLSL could
    /// collide with one of an alias.
    fn builder(&mut self, ty: &'a str) -> &str {
        let (whole, number) = (&self.loaders.whole, self.builders.len());
        self.builders.entry(ty).or_insert_with(|| {
            let name = format!("{whole}_all{number}");
            let loads: String = (0..self.loaders.count)
                .map(|at| format!("    {PREFIX}all[{at}] = {whole}({PREFIX}first, {at}u);\n"))
                .collect();
            self.text += &format!(
                "fn {name}({PREFIX}first: u32) -> {ty} {{\n    var {PREFIX}all: {ty};\n{loads}    return {PREFIX}all;\n}}\n"
            );
            name
        })
    }
}

/// The one token of an expression, within any parentheses.
fn unwrapped(tokens: &Tokens<'_>, mut value: Range<usize>) -> Option<usize> {
    while tokens.text(value.start) == "(" && tokens.get(value.start).last + 1 == value.end {
        value = value.start + 1..value.end - 1;
    }
    (value.len() == 1).then_some(value.start)
}

/// The first and last token of a name with the parentheses round it, but for those of a call.
fn wrapped(tokens: &Tokens<'_>, at: usize) -> (usize, usize) {
    let is_callee = |at: usize| match tokens.text(at) {
        "if" | "return" | "switch" | "while" => false,
        text => text == ">" || tokens.get(at).is_word(),
    };
    let (mut first, mut last) = (at, at);
    while tokens.before(first) == "(" && tokens.text(last + 1) == ")" && !is_callee(first - 2) {
        (first, last) = (first - 1, last + 1);
    }
    (first, last)
}

/// The declarations of which some part is assigned to, or may have its address taken.
fn written_variables(symbols: &SymbolTable<'_>) -> HashSet<usize> {
    const ASSIGNMENTS: [&str; 13] = [
        "=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>=", "++", "--",
    ];
    let tokens = &symbols.tokens;
    let is_assigned = |at: usize| {
        let is_access =
            |&at: &usize| matches!(tokens.text(at), "[" | "." | ")") || tokens.before(at) == ".";
        let next = tokens.outer(at + 1).find(|at| !is_access(at));
        let rest = next.map_or("", |next| tokens.rest(next));
        !rest.starts_with("==") && ASSIGNMENTS.iter().any(|sign| rest.starts_with(sign))
    };
    let is_pointed_to = |at: usize| {
        let sign = (1..at).rfind(|&at| tokens.text(at) != "(").unwrap_or(at);
        // After an operand it is an operator of two, and so is `&&`.
        tokens.text(sign) == "&"
            && !matches!(tokens.before(sign), ")" | "]" | "&")
            && !tokens.before(sign).ends_with(char::is_alphanumeric)
    };
    let uses = symbols.resolved.iter().enumerate();
    uses.filter_map(|(at, declaration_of)| {
        declaration_of.filter(|&name| name != at && (is_assigned(at) || is_pointed_to(at)))
    })
    .collect()
}
