//! Rust and WGSL declare the same structs and constants twice, and no compiler compares them. Tests do,
//! with what naga makes of the shader.

use std::fmt::Debug;

use bytemuck::Pod;
use naga::{Expression, Literal, TypeInner};

pub(crate) struct Wgsl(naga::Module);

impl Wgsl {
    pub fn parse(source: &str) -> Self {
        Self(naga::front::wgsl::parse_str(source).unwrap())
    }

    /// Compares the fields' names, their offsets and the size with those of the struct of that name.
    #[track_caller]
    pub fn assert_struct<T: Pod + Debug>(&self) {
        let (name, fields) = fields_of::<T>();
        let found = self
            .0
            .types
            .iter()
            .find(|(_, ty)| ty.name.as_ref() == Some(&name));
        let Some(TypeInner::Struct { members, span }) = found.map(|(_, ty)| &ty.inner) else {
            panic!("the shader has no struct {name:?}");
        };
        let members = members
            .iter()
            .map(|member| (member.name.clone().unwrap(), member.offset));
        assert_eq!(
            (fields, size_of::<T>() as u32),
            (members.collect(), *span),
            "{name:?}"
        );
    }

    /// For a struct that shaders see as words: a constant of each field's name must be its word, and the
    /// constant `count` their number.
    #[track_caller]
    pub fn assert_words<T: Pod + Debug>(&self, count: &str) {
        for (field, offset) in fields_of::<T>().1 {
            self.assert_constant(&field, (offset / 4).into());
        }
        self.assert_constant(count, size_of::<T>() as u64 / 4);
    }

    /// `name` may be in either case, as `GpuList` is for `GPU_LIST`.
    #[track_caller]
    pub fn assert_constant(&self, name: &str, value: u64) {
        let plain = |name: &str| name.replace('_', "").to_uppercase();
        let mut constants = self.0.constants.iter().map(|(_, constant)| constant);
        let found =
            constants.find(|constant| constant.name.as_deref().map(plain) == Some(plain(name)));
        let expected = Expression::Literal(Literal::U32(value as u32));
        assert_eq!(
            found.map(|constant| &self.0.global_expressions[constant.init]),
            Some(&expected),
            "{name}"
        );
    }
}

/// The name of a struct, and of each field with its offset.
fn fields_of<T: Pod + Debug>() -> (String, Vec<(String, u32)>) {
    // Each word holds its own offset, so `Debug` prints the offset of each field.
    let words: Vec<u32> = (0..size_of::<T>() as u32).step_by(4).collect();
    let printed = format!(
        "{:#?}",
        bytemuck::pod_read_unaligned::<T>(bytemuck::cast_slice(&words))
    );
    let (name, mut lines) = (printed.split(' ').next(), printed.lines().skip(1));
    let mut fields = Vec::new();
    while let Some(line) = lines.next() {
        let Some((field, _)) = line.split_once(':').filter(|_| !line.starts_with("     ")) else {
            continue;
        };
        let number = |line: &str| {
            let word = line.rsplit(' ').next()?.trim_end_matches(',');
            let bits = word.parse::<f32>().ok().map(f32::to_bits);
            word.parse::<u32>().ok().or(bits)
        };
        fields.push((
            field.trim().to_owned(),
            number(line).or_else(|| lines.find_map(number)).unwrap(),
        ));
    }
    (name.unwrap().to_owned(), fields)
}
