//! Edits WGSL as text, which a browser then gets with the user's names and directives intact.

use std::ops::Range;

/// What stands before every name that is added to the user's source.
pub(super) const PREFIX: &str = "wgpu_restart_";

/// A word or a sign.
#[derive(Clone, Copy)]
struct Token<'a> {
    at: usize,
    text: &'a str,
    /// The braces around it.
    depth: u32,
}

impl Token<'_> {
    fn end(&self) -> usize {
        self.at + self.text.len()
    }
}

fn tokens(source: &str) -> Vec<Token<'_>> {
    let is_line_break =
        |next: char| matches!(next, '\n'..='\r' | '\u{85}' | '\u{2028}' | '\u{2029}');
    let is_blank = |next: char| next.is_whitespace() || matches!(next, '\u{200e}' | '\u{200f}');
    let is_word = |next: char| {
        next.is_ascii_alphanumeric() || next == '_' || !(next.is_ascii() || is_blank(next))
    };
    let (mut found, mut rest, mut depth, mut comments) = (Vec::new(), source, 0u32, 0u32);
    while let Some(first) = rest.chars().next() {
        let mut length = first.len_utf8();
        if rest.starts_with("/*") {
            (comments, length) = (comments + 1, 2);
        } else if comments > 0 && rest.starts_with("*/") {
            (comments, length) = (comments - 1, 2);
        } else if comments == 0 && rest.starts_with("//") {
            length = rest.find(is_line_break).unwrap_or(rest.len());
        } else if comments == 0 && !is_blank(first) {
            if is_word(first) {
                length = rest.find(|next| !is_word(next)).unwrap_or(rest.len());
            }
            depth = depth.saturating_sub((first == '}').into());
            found.push(Token {
                at: source.len() - rest.len(),
                text: &rest[..length],
                depth,
            });
            depth += u32::from(first == '{');
        }
        rest = &rest[length..];
    }
    found
}

/// A source, and replacements of parts of it that do not overlap.
pub(super) struct Editor<'a> {
    source: &'a str,
    tokens: Vec<Token<'a>>,
    edits: Vec<(Range<usize>, String)>,
}

impl<'a> Editor<'a> {
    pub fn new(source: &'a str) -> Self {
        Self {
            source,
            tokens: tokens(source),
            edits: Vec::new(),
        }
    }

    /// From a function's first attribute to the brace of its body.
    fn header(&self, name: &str) -> Vec<Token<'a>> {
        let declarations = self
            .tokens
            .split(|token| token.depth == 0 && matches!(token.text, ";" | "}"));
        let mut headers = declarations
            .filter_map(|tokens| tokens.split_inclusive(|token| token.text == "{").next());
        let is_named = |header: &&[Token<'_>]| {
            header
                .windows(2)
                .any(|pair| [pair[0].text, pair[1].text] == ["fn", name])
        };
        headers.find(is_named).unwrap_or_default().to_vec()
    }

    /// Makes an entry point a function that can be called.
    pub fn make_plain(&mut self, function: &str) {
        let header = self.header(function);
        for (at, pair) in header.windows(2).enumerate() {
            let last = match [pair[0].text, pair[1].text] {
                ["@", "vertex" | "invariant"] => &pair[1],
                ["@", "builtin" | "interpolate" | "location"] => {
                    let mut open = 0;
                    let mut closes = |token: &&Token<'_>| {
                        open += i32::from(token.text == "(") - i32::from(token.text == ")");
                        open == 0
                    };
                    header[at + 2..]
                        .iter()
                        .find(&mut closes)
                        .unwrap_or(&pair[1])
                }
                _ => continue,
            };
            self.edits.push((pair[0].at..last.end(), " ".to_owned()));
        }
    }

    /// Makes a parameter a variable, which begins as the argument.
    pub fn make_variable(&mut self, function: &str, parameter: &str) {
        let header = self.header(function);
        let found = header
            .windows(2)
            .find(|pair| [pair[0].text, pair[1].text] == [parameter, ":"]);
        if let (Some([name, _]), Some(brace)) = (found, header.last()) {
            let given = format!("{PREFIX}given_{parameter}");
            self.edits.push((
                brace.end()..brace.end(),
                format!(" var {parameter} = {given};"),
            ));
            self.edits.push((name.at..name.end(), given));
        }
    }

    /// The names that the source declares outside its functions, and where each stands.
    pub fn declared(&self) -> Vec<(&'a str, Range<usize>)> {
        let mut outer = self.tokens.iter().filter(|token| token.depth == 0);
        let is_keyword = |token: &&Token<'_>| {
            matches!(
                token.text,
                "alias" | "const" | "fn" | "override" | "struct" | "var"
            )
        };
        let mut names = Vec::new();
        while outer.find(is_keyword).is_some() {
            let mut name = outer.next();
            if name.is_some_and(|token| token.text == "<") {
                outer.find(|token| token.text == ">");
                name = outer.next();
            }
            names.extend(name.map(|name| (name.text, name.at..name.end())));
        }
        names
    }

    /// Puts the prefix before each name that the source declares outside its functions. Returns
    /// the names that it calls and does not declare.
    pub fn add_prefix(&mut self) -> Vec<&'a str> {
        let declared: Vec<&str> = self.declared().into_iter().map(|(name, _)| name).collect();
        let mut called = Vec::new();
        for three in self.tokens.windows(3).filter(|three| three[0].text != "@") {
            if declared.contains(&three[1].text) {
                self.edits
                    .push((three[1].at..three[1].at, PREFIX.to_owned()));
            } else if three[2].text == "("
                || (three[2].text == "<" && three[2].at == three[1].end())
            {
                called.push(three[1].text);
            }
        }
        called
    }

    pub fn finish(mut self) -> String {
        self.edits.sort_by_key(|(range, _)| range.start);
        let (mut text, mut done) = (String::new(), 0);
        for (range, new) in &self.edits {
            text.extend([&self.source[done..range.start], new]);
            done = range.end;
        }
        text + &self.source[done..]
    }
}
