//! A plan must speak of buffers that do not exist yet, so it names each by its role. Those buffers
//! should serve frame after frame, yet not stay large for ever after one large batch. `ShrinkPolicy`
//! and `Capacity` decide when one is replaced.

use crate::assembly::DeviceLimits;

/// The buffers of a plan. The last three belong to the user, and the others to the `Prepared`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BufferRole {
    Upload,
    Scratch,
    Output,
    /// The arguments, with those past the count made empty.
    Counted,
    Indices,
    Arguments,
    Count,
}

impl BufferRole {
    pub const OWNED: [Self; 4] = [Self::Upload, Self::Scratch, Self::Output, Self::Counted];
    pub const COUNT: usize = 7;

    /// The label of an owned buffer, or the field that holds one of the user's.
    pub fn name(self) -> &'static str {
        match self {
            Self::Upload => "wgpu-restart upload",
            Self::Scratch => "wgpu-restart scratch",
            Self::Output => "wgpu-restart output",
            Self::Counted => "wgpu-restart counted arguments",
            Self::Indices => "indices",
            Self::Arguments => "draws",
            Self::Count => "draws.count_buffer",
        }
    }

    pub fn region(self, offset: u64, size: u64) -> Region {
        Region {
            role: self,
            offset,
            size,
        }
    }
}

/// Bytes of one buffer. It is never empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Region {
    pub role: BufferRole,
    pub offset: u64,
    pub size: u64,
}

impl Region {
    pub fn end(&self) -> u64 {
        self.offset + self.size
    }

    /// The storage binding that covers this region, and the bytes in it that come before the region.
    pub fn cover(self, limits: &DeviceLimits) -> (Self, u64) {
        let bytes = limits.cover(self.offset..self.end());
        (
            self.role.region(bytes.start, bytes.end - bytes.start),
            self.offset - bytes.start,
        )
    }
}

/// How much unused memory is put up with, and for how long.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ShrinkPolicy {
    pub preparations: u32,
    /// Memory up to this size is not worth giving back.
    pub small: u64,
    /// The most that is kept, in quarters of what is needed.
    quarters: u64,
}

impl ShrinkPolicy {
    pub const LONG: Self = Self {
        preparations: 64,
        small: 64 << 10,
        quarters: 16,
    };
    /// For memory that is large beside the batch that it serves.
    pub const SHORT: Self = Self {
        preparations: 3,
        small: 4 << 10,
        quarters: 6,
    };
    /// For memory that a render bundle uses.
    pub const ENDLESS: Self = Self {
        small: u64::MAX,
        ..Self::LONG
    };

    /// Whether too much of `size` bytes is wasted on `needed`.
    pub fn is_wasted(self, size: u64, needed: u64) -> bool {
        size > self.small && size / self.quarters > needed / 4
    }
}

/// Empties `items`, and frees their memory if they have left most of it unused.
pub(crate) fn clear_and_trim<T>(items: &mut Vec<T>) {
    let bytes = |count: usize| (count * size_of::<T>()) as u64;
    if ShrinkPolicy::LONG.is_wasted(bytes(items.capacity()), bytes(items.len())) {
        *items = Vec::new();
    }
    items.clear();
}

/// The size of a resource that is reused. It grows at once, and shrinks after a while.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Capacity {
    /// How many preparations in a row have left it mostly unused, and the most that they needed.
    wasted: u32,
    peak: u64,
}

impl Capacity {
    /// The size of what must replace a resource of `size` bytes, if anything. 0 frees it.
    pub fn replacement(
        &mut self,
        size: u64,
        needed: u64,
        limit: u64,
        shrink_policy: ShrinkPolicy,
    ) -> Option<u64> {
        if !shrink_policy.is_wasted(size, needed) {
            *self = Self::default();
            // With room to grow further.
            return (size < needed).then(|| needed.max((size + size / 2).min(limit) / 4 * 4));
        }
        (self.wasted, self.peak) = (self.wasted + 1, self.peak.max(needed));
        (self.wasted >= shrink_policy.preparations).then(|| std::mem::take(self).peak)
    }
}
