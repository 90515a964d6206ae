//! Several changes to one source would shift each other's positions. `Edits` collects replacements by
//! their original bytes, and applies them at once. `Editor` has the changes to the user's functions
//! that added code needs.

use std::ops::Range;

use super::symbols::SymbolTable;
use super::tokens::Tokens;

/// What stands before every name that is added to the user's source.
pub const PREFIX: &str = "wgpu_restart_";

/// Replacements of bytes that do not overlap.
#[derive(Default)]
pub struct Edits(Vec<(Range<usize>, String)>);

impl Edits {
    pub fn replace(&mut self, bytes: Range<usize>, new: impl Into<String>) {
        self.0.push((bytes, new.into()));
    }

    /// The `part` of `source` that has them all, edited.
    pub fn apply(mut self, source: &str, part: Range<usize>) -> String {
        self.0.sort_by_key(|(bytes, _)| (bytes.start, bytes.end));
        let (mut text, mut done) = (String::new(), part.start);
        for (bytes, new) in &self.0 {
            text.extend([&source[done..bytes.start], new]);
            done = bytes.end;
        }
        text + &source[done..part.end]
    }
}

pub struct Editor<'a> {
    symbols: SymbolTable<'a>,
    edits: Edits,
}

impl<'a> Editor<'a> {
    pub fn new(source: &'a str) -> Self {
        Self {
            symbols: SymbolTable::new(source),
            edits: Edits::default(),
        }
    }

    /// Makes an entry point a function that can be called.
    pub fn make_plain(&mut self, function: &str) {
        let (tokens, function) = (&self.symbols.tokens, self.symbols.function(function));
        for at in function.map_or(0..0, |function| function.first..function.body) {
            let last = match [tokens.text(at), tokens.text(at + 1)] {
                ["@", "vertex" | "fragment" | "invariant"] => at + 1,
                ["@", "builtin" | "interpolate" | "location"] => tokens.get(at + 2).last,
                _ => continue,
            };
            self.edits.replace(tokens.bytes(at, last), " ");
        }
    }

    /// A function's parameters and result with their attributes, for another entry point to take its
    /// place. The parameters are named `$input0` and so on.
    pub fn signature(&self, function: &str) -> Option<(Vec<String>, &'a str)> {
        let (tokens, function) = (&self.symbols.tokens, self.symbols.function(function)?);
        let text =
            |first: usize, end: usize| &tokens.source[tokens.get(first).at..tokens.get(end).at];
        let parameters = (0..).zip(&function.parameters).map(|(number, parameter)| {
            let (attributes, ty) = (text(parameter.first, parameter.name), &parameter.ty);
            format!("{attributes}$input{number}: {}", text(ty.start, ty.end))
        });
        let result = text(tokens.get(function.name + 1).last + 1, function.body);
        Some((parameters.collect(), result))
    }

    /// Makes a parameter a variable, which begins as the argument.
    pub fn make_variable(&mut self, function: &str, parameter: usize) {
        if let Some(function) = self.symbols.function(function)
            && let Some(parameter) = function.parameters.get(parameter)
        {
            let tokens = &self.symbols.tokens;
            let (name, brace) = (tokens.get(parameter.name), tokens.get(function.body).end());
            let given = format!("{PREFIX}given_{}", name.text);
            self.edits
                .replace(brace..brace, format!(" var {} = {given};", name.text));
            self.edits.replace(name.at..name.end(), given);
        }
    }

    /// The edited source, to which code can be appended.
    pub fn finish(self) -> String {
        let source = self.symbols.tokens.source;
        // A source may end in a comment, and naga lets it end in an attribute.
        self.edits.apply(source, 0..source.len()) + "\n;\n"
    }
}

/// Puts the prefix before each name that `source` declares outside its functions.
pub fn add_prefix(source: &str) -> String {
    let (symbols, mut edits) = (SymbolTable::new(source), Edits::default());
    for (at, &declaration_of) in symbols.resolved.iter().enumerate() {
        let token = symbols.tokens.get(at);
        if declaration_of.is_some() && symbols.globals.get(token.text) == declaration_of.as_ref() {
            edits.replace(token.at..token.at, PREFIX);
        }
    }
    edits.apply(source, 0..source.len())
}

/// Moves the statements after a `return` into an `if false` before it, where they still use their bindings.
///
/// naga refuses a function that computes anything after its last `return`. `let a = parameter;` computes
/// nothing until an edit makes the parameter a variable.
pub fn move_unreachable_code(source: &str) -> String {
    let (tokens, mut edits) = (Tokens::new(source), Edits::default());
    let mut next = 0;
    while let Some(at) = (next..tokens.len()).find(|&at| tokens.text(at) == "return") {
        let semicolon = tokens.find(at, ";");
        let close = tokens.find(semicolon, "}");
        let mut rest = tokens.outer(semicolon).take_while(|&at| at < close);
        // `continuing` must stay last in its loop, and naga does not look into loops.
        if close > semicolon + 1 && !rest.any(|at| tokens.text(at) == "continuing") {
            let unreachable = tokens.get(semicolon).end()..tokens.get(close).at;
            let (start, text) = (tokens.get(at).at, &source[unreachable.clone()]);
            edits.replace(start..start, format!("if false {{{text}}} "));
            edits.replace(unreachable, "");
        }
        next = close;
    }
    edits.apply(source, 0..source.len())
}
