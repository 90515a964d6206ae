//! To rename or replace a name in text, one must know which declaration each use of it means. naga
//! does not keep that. `SymbolTable` works it out for valid WGSL, by the language's scopes.

use std::collections::HashMap;
use std::ops::Range;

use super::tokens::Tokens;

/// A function, by the numbers of its tokens.
pub struct Function {
    /// The function's first attribute, or `fn`.
    pub first: usize,
    pub name: usize,
    pub parameters: Vec<Parameter>,
    /// The opening brace.
    pub body: usize,
}

pub struct Parameter {
    /// Its first attribute, or its name.
    pub first: usize,
    pub name: usize,
    pub ty: Range<usize>,
}

/// A declaration is known by the number of the token that names it.
pub struct SymbolTable<'a> {
    pub tokens: Tokens<'a>,
    /// What is declared outside functions.
    pub globals: HashMap<&'a str, usize>,
    pub functions: HashMap<usize, Function>,
    /// For each token, the declaration that it is or means.
    pub resolved: Vec<Option<usize>>,
}

impl<'a> SymbolTable<'a> {
    pub fn new(source: &'a str) -> Self {
        let tokens = Tokens::new(source);
        let (mut globals, mut functions, mut first) = (HashMap::new(), HashMap::new(), 0);
        for at in tokens.outer(0) {
            if let Some(name) = declared_by(&tokens, at) {
                globals.insert(tokens.text(name), name);
                if tokens.text(at) == "fn" {
                    functions.insert(name, Function::new(&tokens, first, name));
                }
            } else if matches!(tokens.text(at), ";" | "{") {
                first = tokens.get(at).last + 1;
            }
        }
        let mut symbols = Self {
            resolved: vec![None; tokens.len()],
            tokens,
            globals,
            functions,
        };
        symbols.resolve();
        symbols
    }

    pub fn function(&self, name: &str) -> Option<&Function> {
        self.functions.get(self.globals.get(name)?)
    }

    fn resolve(&mut self) {
        let tokens = &self.tokens;
        // For each name, its local declarations and the last token that sees each.
        let mut locals: HashMap<&str, Vec<(usize, usize)>> = HashMap::new();
        // The last tokens of the open scopes.
        let mut scopes: Vec<usize> = Vec::new();
        // A local is in scope after its statement, and a parameter in the body.
        let mut waiting: Vec<usize> = Vec::new();
        let (mut next, mut struct_end) = (0, 0);
        while next < tokens.len() {
            let (at, text) = (next, tokens.text(next));
            next += 1;
            while scopes.pop_if(|last| *last < at).is_some() {}
            if let Some(name) = declared_by(tokens, at) {
                (self.resolved[name], next) = (Some(name), name + 1);
                if let Some(function) = self.functions.get(&name) {
                    waiting.extend(function.parameters.iter().map(|parameter| parameter.name));
                } else if text == "struct" {
                    struct_end = tokens.get(next).last;
                } else if !scopes.is_empty() {
                    waiting.push(name);
                }
                continue;
            }
            match text {
                "enable" | "requires" | "diagnostic" => next = tokens.find(at, ";"),
                "@" if takes_keywords(tokens.text(next)) => next = tokens.get(next + 1).last + 1,
                "@" | "." => next += 1,
                "for" => scopes.push(tokens.get(tokens.find(at, "{")).last),
                "{" | ";" => {
                    scopes.extend((text == "{").then(|| tokens.get(at).last));
                    for name in waiting.drain(..) {
                        self.resolved[name] = Some(name);
                        let last = scopes.last().copied().unwrap_or_default();
                        let known = locals.entry(tokens.text(name)).or_default();
                        known.push((name, last));
                    }
                }
                _ if at < struct_end && tokens.text(next) == ":" => {}
                _ => {
                    let local = locals.get_mut(text).and_then(|known| {
                        while known.pop_if(|(_, last)| *last < at).is_some() {}
                        known.last().map(|&(name, _)| name)
                    });
                    self.resolved[at] = local.or_else(|| self.globals.get(text).copied());
                }
            }
        }
    }
}

impl Function {
    fn new(tokens: &Tokens<'_>, first: usize, name: usize) -> Self {
        let parameter = |item: Range<usize>| {
            let colon = tokens.find(item.start, ":");
            Parameter {
                first: item.start,
                name: colon - 1,
                ty: colon + 1..item.end,
            }
        };
        Self {
            first,
            name,
            parameters: tokens.items(name + 1).into_iter().map(parameter).collect(),
            body: tokens.find(name, "{"),
        }
    }
}

/// The name that follows, if the token begins a declaration.
pub fn declared_by(tokens: &Tokens<'_>, at: usize) -> Option<usize> {
    let name = match tokens.text(at) {
        "var" => tokens.outer(at + 1).find(|&at| tokens.text(at) != "<")?,
        "alias" | "const" | "fn" | "let" | "override" | "struct" => at + 1,
        _ => return None,
    };
    tokens.get(name).is_word().then_some(name)
}

/// No declaration hides the words in these attributes.
fn takes_keywords(attribute: &str) -> bool {
    matches!(
        attribute,
        "builtin" | "diagnostic" | "early_depth_test" | "interpolate"
    )
}
