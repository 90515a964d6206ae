//! Reads the two forms in which the Utah teapot is passed around: Newell's, and `.bpt`.

use std::iter::Peekable;
use std::str::FromStr;

use glam::Vec3;

use crate::model::Model;

pub fn parse(bytes: &[u8]) -> Result<Model, String> {
    let text = decode(bytes);
    let mut lines = Lines::new(&text);
    let [count] = lines.numbers::<u32, 1>("the number of patches", |&count| count > 0)?;
    let model = if lines.next_has_two_fields() {
        parse_bpt(&mut lines, count)?
    } else {
        parse_newell(&mut lines, count)?
    };
    match lines.rest.next() {
        Some((number, _)) => Err(format!(
            "line {number}: expected the end of the file after {} points",
            model.points.len()
        )),
        None => Ok(model),
    }
}

/// Each patch is its two degrees, and its own points.
fn parse_bpt(lines: &mut Lines<'_>, count: u32) -> Result<Model, String> {
    let (mut points, mut patches) = (Vec::new(), Vec::new());
    for _ in 0..count {
        lines.numbers::<u32, 2>("`3 3`, as only bicubic patches are drawn", |&degree| {
            degree == 3
        })?;
        patches.push(std::array::from_fn(|corner| (points.len() + corner) as u32));
        for _ in 0..16 {
            points.push(lines.point()?);
        }
    }
    Ok(Model { points, patches })
}

/// Each patch is 16 indices from 1. The number of points and the points follow.
fn parse_newell(lines: &mut Lines<'_>, count: u32) -> Result<Model, String> {
    let mut patches: Vec<(usize, [u32; 16])> = Vec::new();
    for _ in 0..count {
        let patch = lines.numbers("a patch: 16 indices from 1", |&index| index > 0)?;
        patches.push((lines.number, patch));
    }
    let [count] = lines.numbers::<u32, 1>("the number of points", |_| true)?;
    let points = (0..count)
        .map(|_| lines.point())
        .collect::<Result<_, _>>()?;
    for (line, patch) in &patches {
        if let Some(index) = patch.iter().find(|&&index| index > count) {
            return Err(format!(
                "line {line}: there is no point {index}, as the file has {count}"
            ));
        }
    }
    let patches = patches
        .iter()
        .map(|(_, patch)| patch.map(|index| index - 1))
        .collect();
    Ok(Model { points, patches })
}

/// The text, with no byte-order mark and one kind of line end.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units)
    };
    let text = match bytes {
        [0xff, 0xfe, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    text.trim_start_matches('\u{feff}')
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

/// A line has commas or spaces between its numbers. With both, `1 2,5` would pass for a point.
fn fields(line: &str) -> Vec<&str> {
    if line.contains(',') {
        line.split(',').map(str::trim).collect()
    } else {
        line.split_whitespace().collect()
    }
}

/// The lines that hold more than a comment, with their numbers.
struct Lines<'a> {
    rest: Peekable<std::vec::IntoIter<(usize, &'a str)>>,
    /// That of the last line read.
    number: usize,
    end: usize,
}

impl<'a> Lines<'a> {
    fn new(text: &'a str) -> Self {
        let content = |line: &'a str| {
            let uncommented = line.split('#').next().unwrap_or_default();
            // Spreadsheets and C arrays end their lines with commas.
            uncommented.trim().trim_end_matches(',')
        };
        let lines = (1..).zip(text.split('\n').map(content));
        let lines: Vec<_> = lines.filter(|(_, line)| !line.is_empty()).collect();
        Self {
            rest: lines.into_iter().peekable(),
            number: 0,
            end: text.split('\n').count(),
        }
    }

    fn next_has_two_fields(&mut self) -> bool {
        self.rest
            .peek()
            .is_some_and(|(_, line)| fields(line).len() == 2)
    }

    fn point(&mut self) -> Result<Vec3, String> {
        self.numbers("a point: x,y,z", |value: &f32| value.abs() < 1e18)
            .map(Vec3::from)
    }

    fn numbers<T: FromStr, const N: usize>(
        &mut self,
        expected: &str,
        is_valid: impl Fn(&T) -> bool,
    ) -> Result<[T; N], String> {
        let error = |number: usize, found: &str| {
            format!("line {number}: expected {expected}, and found {found}")
        };
        let (number, line) = self
            .rest
            .next()
            .ok_or_else(|| error(self.end, "the end of the file"))?;
        self.number = number;
        let parse = |field: &str| field.parse().ok().filter(&is_valid);
        let numbers: Option<Vec<T>> = fields(line).into_iter().map(parse).collect();
        numbers
            .and_then(|numbers| numbers.try_into().ok())
            .ok_or_else(|| {
                error(
                    number,
                    &format!("{:?}", line.chars().take(80).collect::<String>()),
                )
            })
    }
}
