//! Mirrors the structs of `common.wgsl` and `plan.wgsl`, and the layout of the work buffer.

use crate::assembly::{Budget, DrawError};

pub(super) const RECORD_BYTES: u64 = 80;
/// What the vertex stages see of an entry: `records` in `stages.wgsl`.
pub(crate) const UNIFORM_BYTES: u64 = 2 * RECORD_BYTES;
pub(super) const ENTRY_BYTES: u32 = 256;

pub(super) const WORKGROUP: u64 = 128;
pub(super) const LANES: u64 = 16;
const TILES: u64 = 16;
/// The words of the work buffer before the ranges and the tables. So no table is at word 0.
pub(super) const RESERVED_WORDS: u64 = 4;

pub(super) fn check_patches(patches: u64) -> Result<(), DrawError> {
    DrawError::unless_within("the tessellator's limit on patches", patches, 1 << 22)
}

/// Checks a buffer that the shaders address with 32 bits.
pub(super) fn check_bytes(bytes: u64, budget: &Budget) -> Result<(), DrawError> {
    DrawError::unless_within(
        "the tessellator's limit on stored bytes",
        bytes,
        u32::MAX.into(),
    )?;
    budget.check_storage(bytes)
}

/// The workgroups of `count.wgsl`.
pub(super) fn counting(patches: u64) -> u32 {
    (patches / WORKGROUP + 1).min(TILES) as u32
}

/// The vectors that it takes at the start of the work buffer.
pub(super) fn counted_vectors(patches: u64) -> u64 {
    1 + TILES + 2 * (patches + 1)
}

/// The workgroups of a shader that loops if there are too few.
pub(super) fn looping(invocations: u64, budget: &Budget) -> u32 {
    budget
        .workgroups(invocations)
        .unwrap_or(budget.max_workgroups)
}

/// A record in the plan's buffer.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Entry {
    /// What the indexed draws are given. It has no arguments.
    Indexed,
    Batch,
    Draw(u32),
}

/// Where an entry has the indirect arguments of each pass.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Arguments {
    Levels = 80,
    OutputPoints = 96,
    Unindexed = 112,
    Indexed = 128,
    Vertices = 160,
}

impl Entry {
    /// Entries lie `stride` bytes apart. The plan has checked that they end within 32 bits.
    pub fn offset(self, stride: u32) -> u32 {
        stride
            * match self {
                Self::Indexed => 0,
                Self::Batch => 1,
                Self::Draw(number) => 2 + number,
            }
    }
}

/// The part of a record that the CPU may know.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Record {
    pub first_patch: u32,
    pub patch_count: u32,
    pub patches_in_an_instance: u32,
    pub first_index: u32,
    pub first_slot: u32,
    pub slot_count: u32,
    pub first_vertex: u32,
    pub table: u32,
    pub first_instance: u32,
    pub instance_count: u32,
}

/// What all records of a batch share.
#[derive(Clone, Copy, Debug)]
pub(super) struct Common {
    pub patch_shift: u32,
    pub vertex_shift: u32,
    pub first_made: u32,
}

impl Record {
    pub fn words(&self, common: Common) -> [u32; RECORD_BYTES as usize / 4] {
        let mut words = [0; _];
        words[..10].copy_from_slice(&[
            self.first_patch,
            self.patch_count,
            self.patches_in_an_instance,
            self.first_index,
            self.first_slot,
            self.slot_count,
            self.first_vertex,
            self.table,
            self.first_instance,
            self.instance_count,
        ]);
        words[15..18].copy_from_slice(&[
            common.patch_shift,
            common.vertex_shift,
            common.first_made,
        ]);
        words
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Parameters {
    pub draw_count: u32,
    pub max_patches: u32,
    pub max_slots: u32,
    pub max_vertices: u32,
    pub max_primitives: u32,
    pub first_table: u32,
    pub first_slot: u32,
    pub input_count: u32,
    pub input_vectors: u32,
    pub made_vectors: u32,
    pub output_count: u32,
    pub has_first_instance: bool,
    pub entry_step: u32,
}

impl Parameters {
    pub fn words(&self) -> [u32; 16] {
        let mut words = [0; _];
        words[..13].copy_from_slice(&[
            self.draw_count,
            self.max_patches,
            self.max_slots,
            self.max_vertices,
            self.max_primitives,
            self.first_table,
            self.first_slot,
            self.input_count,
            self.input_vectors,
            self.made_vectors,
            self.output_count,
            self.has_first_instance.into(),
            self.entry_step,
        ]);
        words
    }
}
