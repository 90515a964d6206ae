//! Editing WGSL as text must not touch comments, or cut a name or a bracket in two. naga's lexer is
//! private. This one splits valid WGSL into tokens, and pairs its brackets.

use std::ops::Range;

/// A word, a number or one sign.
#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub at: usize,
    pub text: &'a str,
    /// The number of the bracket that closes it, for an opening one, and else its own. Those of
    /// template lists count.
    pub last: usize,
}

impl Token<'_> {
    pub fn end(&self) -> usize {
        self.at + self.text.len()
    }

    pub fn is_word(&self) -> bool {
        self.text
            .starts_with(|first: char| is_in_word(first) && !first.is_ascii_digit())
    }
}

fn is_blank(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, '\u{200e}' | '\u{200f}')
}

fn is_in_word(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_' || !(letter.is_ascii() || is_blank(letter))
}

pub struct Tokens<'a> {
    pub source: &'a str,
    list: Vec<Token<'a>>,
}

impl<'a> Tokens<'a> {
    pub fn new(source: &'a str) -> Self {
        let mut tokens = Self {
            source,
            list: split(source),
        };
        tokens.pair();
        tokens
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// Beyond either end, a token is empty.
    pub fn get(&self, number: usize) -> Token<'a> {
        self.list.get(number).copied().unwrap_or(Token {
            at: self.source.len(),
            text: "",
            last: number,
        })
    }

    pub fn text(&self, number: usize) -> &'a str {
        self.get(number).text
    }

    pub fn before(&self, number: usize) -> &'a str {
        self.text(number.wrapping_sub(1))
    }

    /// The source from a token on, for operators of several signs.
    pub fn rest(&self, number: usize) -> &'a str {
        &self.source[self.get(number).at..]
    }

    /// The bytes from one token to another, with both.
    pub fn bytes(&self, first: usize, last: usize) -> Range<usize> {
        self.get(first).at..self.get(last).end()
    }

    /// The tokens from `first` on, without what is within brackets or closes them.
    pub fn outer(&self, first: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(first), |&at| Some(self.get(at).last + 1))
            .take_while(|&at| at < self.len())
    }

    /// The first of those that is `text`, or the end.
    pub fn find(&self, first: usize, text: &str) -> usize {
        let found = self.outer(first).find(|&at| self.text(at) == text);
        found.unwrap_or(self.len())
    }

    /// What commas separate within the bracket at `open`.
    pub fn items(&self, open: usize) -> Vec<Range<usize>> {
        let (close, mut start, mut items) = (self.get(open).last, open + 1, Vec::new());
        for at in self.outer(start).take_while(|&at| at <= close) {
            if (at == close || self.text(at) == ",") && start < at {
                items.push(std::mem::replace(&mut start, at + 1)..at);
            }
        }
        items
    }

    /// A `<` after a word opens a template list if a `>` follows in the same expression.
    fn pair(&mut self) {
        let mut open: Vec<usize> = Vec::new();
        for at in 0..self.len() {
            let (text, rest) = (self.text(at), self.rest(at));
            if matches!(text, ")" | "]" | "{" | "}" | ";" | ":")
                || rest.starts_with("&&")
                || rest.starts_with("||")
            {
                while open.pop_if(|inner| self.text(*inner) == "<").is_some() {}
            }
            let closed = match text {
                ")" | "]" | "}" => open.pop(),
                ">" => open.pop_if(|inner| self.text(*inner) == "<"),
                _ => None,
            };
            if let Some(opening) = closed {
                self.list[opening].last = at;
            }
            let may_be_template = text == "<"
                && self.get(at.wrapping_sub(1)).is_word()
                && !rest[1..].starts_with(['<', '=']);
            if may_be_template || matches!(text, "(" | "[" | "{") {
                open.push(at);
            }
        }
    }
}

fn split(source: &str) -> Vec<Token<'_>> {
    let is_line_break =
        |next: char| matches!(next, '\n'..='\r' | '\u{85}' | '\u{2028}' | '\u{2029}');
    let (mut found, mut rest, mut comments) = (Vec::new(), source, 0u32);
    while let Some(first) = rest.chars().next() {
        let mut length = first.len_utf8();
        if rest.starts_with("/*") {
            (comments, length) = (comments + 1, 2);
        } else if comments > 0 && rest.starts_with("*/") {
            (comments, length) = (comments - 1, 2);
        } else if comments == 0 && rest.starts_with("//") {
            length = rest.find(is_line_break).unwrap_or(rest.len());
        } else if comments == 0 && !is_blank(first) {
            if is_in_word(first) {
                let goes_on =
                    |next: char| is_in_word(next) || (next == '.' && first.is_ascii_digit());
                length = rest.find(|next| !goes_on(next)).unwrap_or(rest.len());
            }
            found.push(Token {
                at: source.len() - rest.len(),
                text: &rest[..length],
                last: found.len(),
            });
        }
        rest = &rest[length..];
    }
    found
}
