//! Memory for generated vertices and indices is taken before the GPU has computed any level. So the
//! capacity begins as a guess, and follows the totals that are read back later. Patches beyond it are
//! drawn without indices, so a wrong size costs only time.

use super::config::TessellatorMode;
use crate::assembly::DeviceLimits;
use crate::portable::ShrinkPolicy;

/// What the first capacity is for, unless a level is stated.
const GUESSED_LEVEL: u32 = 8;
/// OpenGL may have no larger index. The texture's last row may add to it.
const MAX_VERTICES: u64 = (1 << 24) - (1 << 14);

/// A texture that holds a list of vec4s. It is about square, as drivers pad a flat one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct TextureExtent {
    /// The width is this power of two.
    pub shift: u32,
    pub rows: u64,
}

impl TextureExtent {
    pub const TEXEL_BYTES: u64 = 16;

    pub fn of(texels: u64, limits: &DeviceLimits) -> Self {
        let texels = texels.max(1);
        let shift = (texels.next_power_of_two().ilog2().div_ceil(2))
            .min(limits.max_texture_size.max(1).ilog2());
        Self {
            shift,
            rows: texels.div_ceil(1 << shift),
        }
    }

    pub fn texels(self) -> u64 {
        self.rows << self.shift
    }

    /// The most that a texture of the device holds.
    pub fn max_texels(limits: &DeviceLimits) -> u64 {
        u64::from(limits.max_texture_size) << limits.max_texture_size.max(1).ilog2()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct OutputCounts {
    pub vertices: u64,
    pub indices: u64,
}

impl OutputCounts {
    pub fn bytes(self) -> u64 {
        TextureExtent::TEXEL_BYTES * self.vertices + 4 * self.indices
    }

    fn scaled(self, numerator: u64, denominator: u64) -> Self {
        let scale = |count: u64| {
            (u128::from(count) * u128::from(numerator) / u128::from(denominator.max(1))) as u64
        };
        Self {
            vertices: scale(self.vertices),
            indices: scale(self.indices),
        }
    }

    fn max(self, other: Self) -> Self {
        Self {
            vertices: self.vertices.max(other.vertices),
            indices: self.indices.max(other.indices),
        }
    }

    /// Whole rows of the texture, in proportion and within the user's bytes and the device's limits.
    fn within(mut self, bytes: u64, limits: &DeviceLimits) -> Self {
        let buffer = (limits.max_binding().min(u32::MAX.into())) / 4;
        let texture = TextureExtent::max_texels(limits).min(MAX_VERTICES);
        let cut = |counts: Self, has: u64, limit: u64| counts.scaled(limit.min(has), has);
        self = cut(self, self.bytes(), bytes);
        self = cut(self, self.indices, buffer);
        self = cut(self, self.vertices, texture);
        let vertices = TextureExtent::of(self.vertices, limits).texels();
        match bytes.checked_sub(TextureExtent::TEXEL_BYTES * vertices) {
            Some(left) if self.vertices > 0 => Self {
                vertices,
                indices: self.indices.min(left / 4),
            },
            _ => Self::default(),
        }
    }
}

/// What a batch of at most so many patches turned out to need.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Totals {
    pub counts: OutputCounts,
    pub patches: u64,
}

#[derive(Debug, Default)]
pub(crate) struct OutputCapacity {
    pub held: OutputCounts,
    totals: Option<Totals>,
    /// How many preparations in a row have left much unused, and the most that they wanted.
    wasted: u32,
    peak: OutputCounts,
    /// The bytes that the driver had no memory for, and the preparations until it is asked again.
    refused_bytes: u64,
    refusal_wait: u32,
}

impl OutputCapacity {
    pub fn learn(&mut self, totals: Totals) {
        // A guess is replaced at once.
        if self.totals.replace(totals).is_none() {
            (self.wasted, self.peak) = (ShrinkPolicy::SHORT.preparations, OutputCounts::default());
        }
    }

    /// What so many patches are expected to need.
    pub fn expected(
        &self,
        mode: &TessellatorMode,
        patches: u64,
        level: Option<u32>,
    ) -> OutputCounts {
        match self.totals {
            Some(totals) if level.is_none() => totals.counts.scaled(patches, totals.patches),
            _ => {
                let [vertices, primitives] = mode.most_at(level.unwrap_or(GUESSED_LEVEL));
                OutputCounts {
                    vertices: patches * vertices,
                    indices: patches * primitives * u64::from(mode.primitive_size),
                }
            }
        }
    }

    /// What must replace `held`, if anything. It is never above `bytes`. Call it once for each
    /// preparation, and then set `held` or call `refuse`.
    pub fn replacement(
        &mut self,
        expected: OutputCounts,
        bytes: u64,
        limits: &DeviceLimits,
    ) -> Option<OutputCounts> {
        self.refusal_wait = self.refusal_wait.saturating_sub(1);
        let bytes = match self.refusal_wait {
            0 => bytes,
            _ => bytes.min(self.held.bytes().max(self.refused_bytes / 2)),
        };
        let (held, wanted) = (self.held, expected.within(bytes, limits));
        // Near a limit, a slight change of proportion is not worth new memory.
        let is_full = wanted.bytes() > bytes / 8 * 7 || wanted.indices < expected.indices;
        let enough = wanted.scaled(8 - u64::from(is_full), 8);
        let new = if held.bytes() > bytes {
            wanted
        } else if held.max(enough) != held {
            // What has grown may grow further.
            let quarters = 4 + u64::from(held != OutputCounts::default());
            expected.scaled(quarters, 4).within(bytes, limits)
        } else if ShrinkPolicy::SHORT.is_wasted(held.bytes(), wanted.bytes()) {
            (self.wasted, self.peak) = (self.wasted + 1, self.peak.max(wanted));
            if self.wasted < ShrinkPolicy::SHORT.preparations {
                return None;
            }
            self.peak.within(bytes, limits)
        } else {
            held
        };
        (self.wasted, self.peak) = (0, OutputCounts::default());
        (new != held).then_some(new)
    }

    /// The driver had no memory for this. Half of it is tried next.
    pub fn refuse(&mut self, asked: OutputCounts) {
        (self.refused_bytes, self.refusal_wait) = (asked.bytes(), ShrinkPolicy::LONG.preparations);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn device() -> DeviceLimits {
        DeviceLimits {
            max_buffer_size: 256 << 20,
            max_storage_binding_size: 128 << 20,
            max_texture_size: 2048,
            ..DeviceLimits::default()
        }
    }

    #[test]
    fn the_capacity_keeps_to_the_budget_and_settles_near_the_need() {
        let mut random = fastrand::Rng::with_seed(19);
        for _ in 0..500 {
            let (mut capacity, bytes) = (
                OutputCapacity::default(),
                random.u64(..1 << 32) >> random.u32(..32),
            );
            for _ in 0..20 {
                let vertices = random.u64(..1 << 31) >> random.u32(..31);
                let indices = vertices * random.u64(1..=6);
                let (need, mut changes) = (OutputCounts { vertices, indices }, Vec::new());
                for frame in 0..8 {
                    if let Some(new) = capacity.replacement(need, bytes, &device()) {
                        capacity.held = new;
                        changes.push(frame);
                    }
                    assert!(capacity.held.bytes() <= bytes && capacity.held.indices <= 32 << 20);
                    assert!(TextureExtent::of(capacity.held.vertices, &device()).rows <= 2048);
                }
                assert!(changes.iter().all(|&frame| frame < 3), "{changes:?}");
                assert!(
                    capacity.held.bytes() <= (2 * need.bytes()).max(4096),
                    "{need:?} {capacity:?}"
                );
                if need.bytes() < bytes.min(32 << 20) / 2 {
                    assert_eq!(capacity.held.max(need), capacity.held);
                }
            }
        }
    }
}
