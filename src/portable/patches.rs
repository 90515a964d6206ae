//! The plan of patches on a device with no tessellator. `shaders/tessellator` has the passes.

use super::plan::Work;
use super::{Draws, Indices, Job, Plan, Program, Region, Role};
use crate::assembly::{
    Budget, Class, Domain, DrawError, PATCHES, STORED_BYTES, Spacing, Tessellation, Winding,
};

// These mirror the shaders.
pub(crate) const ROW: u32 = 2048;
pub(crate) const ENTRY_BYTES: u32 = 256;
pub(crate) const RECORD_BYTES: u64 = 64;
/// Where an entry has the arguments of the control pass, of the output points, and of the draw
/// without indices.
pub(crate) const ENTRY_ARGUMENTS: [u64; 3] = [64, 80, 96];
pub(super) const PARAMETER_WORDS: u64 = 12;
const WORKGROUP: u64 = 128;
const LANES: u64 = 16;

const MAX_PATCHES: u64 = 1 << 22;
/// OpenGL may have no larger index.
const MAX_VERTICES: u64 = (1 << 24) - 1;

/// How a patch is subdivided.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Subdivision {
    domain: Domain,
    spacing: Spacing,
    winding: Winding,
    /// The vertices of a primitive.
    corners: u32,
}

impl Subdivision {
    pub fn new(stages: &Tessellation<'_>) -> Self {
        let corners = match stages.class() {
            Class::Points => 1,
            Class::Lines => 2,
            Class::Triangles => 3,
        };
        Self {
            domain: stages.domain,
            spacing: stages.spacing,
            winding: stages.winding,
            corners,
        }
    }

    /// `pattern.wgsl`, with the constants that it needs.
    pub fn source(&self) -> String {
        let domain = match self.domain {
            Domain::Triangles => "TRIANGLES",
            Domain::Quads => "QUADS",
            Domain::Isolines => "ISOLINES",
        };
        let spacing = match self.spacing {
            Spacing::Equal => "EQUAL",
            Spacing::FractionalOdd => "ODD",
            Spacing::FractionalEven => "EVEN",
        };
        format!(
            "const DOMAIN = {domain};\nconst SPACING = {spacing};\nconst CORNERS = {}u;\nconst CLOCKWISE = {};\n{}",
            self.corners,
            self.winding == Winding::Cw,
            include_str!("../../shaders/tessellator/pattern.wgsl")
        )
    }

    /// The vertices and the primitives that have room in `bytes`, of at most so many patches, and
    /// whether those can have more.
    fn room(&self, patches: u64, bytes: u64) -> ([u64; 2], bool) {
        let [vertices, primitives] = match self.domain {
            Domain::Triangles => [3169, 6144],
            Domain::Quads => [4225, 8192],
            Domain::Isolines => [4160, 4096],
        };
        let most = [
            vertices,
            if self.corners == 1 {
                vertices
            } else {
                primitives
            },
        ]
        .map(|each| each * patches);
        // A vertex takes one word and a primitive its corners. Low levels have as many of each.
        let each = bytes / 4 / u64::from(1 + self.corners);
        let room = [most[0].min(each).min(MAX_VERTICES), most[1].min(each)];
        (room, room != most)
    }
}

/// How many vectors of four words the things between the passes pack to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Packing {
    pub input_vectors: u32,
    pub level_vectors: u32,
    /// Both are 0 if the evaluation takes the input points.
    pub output_count: u32,
    pub output_vectors: u32,
}

impl Packing {
    /// A patch's pattern, levels and output points.
    pub fn result_vectors(&self) -> u32 {
        2 + self.level_vectors + self.output_count * self.output_vectors
    }
}

/// The textures that the vertex stages read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Image {
    Inputs,
    Results,
    Owners,
}

impl Image {
    pub const ALL: [Self; 3] = [Self::Inputs, Self::Results, Self::Owners];

    pub fn row_bytes(self) -> u64 {
        u64::from(ROW) * if self == Self::Owners { 4 } else { 16 }
    }
}

/// What follows the rewrite: `place`, the vertex pass, `gather`, the control pass and `expand`.
#[derive(Clone, Debug)]
pub(crate) struct Passes {
    pub place: Job,
    pub gather: Job,
    pub expand: Job,
    /// These two begin as zeros. A draw that wgpu skips in the vertex pass so shows nothing old.
    pub ranges: Region,
    pub stored: Region,
    /// By `Image`.
    pub rows: [u32; 3],
    /// Whether the indices may run short.
    pub may_overflow: bool,
}

/// The rewritten draws, and what they need.
pub(super) struct Listed {
    pub list: Region,
    pub parameters: Region,
    /// In words of the list: the arguments, and the vertex ranges or 0.
    pub starts: [u32; 2],
    /// The patches of one instance of each draw, if the GPU must find their ranges.
    pub unranged: u64,
    pub patches: u64,
    pub slots: u64,
}

impl<B> Work<'_, B> {
    /// The most vertices and instances of one draw, unless the CPU sees both.
    pub(super) fn bounds(&self) -> Result<Option<(u32, u32)>, DrawError> {
        match (self.batch.indices, self.batch.draws) {
            (Indices::Buffer { .. }, _)
            | (_, Draws::Indirect { .. } | Draws::IndirectCount { .. }) => {
                self.batch.bounds.map(Some).ok_or(DrawError::MissingBounds)
            }
            _ => Ok(None),
        }
    }
}

impl Plan {
    /// Tessellates the output of the GPU rewrite.
    pub(super) fn emulate_rewritten<B>(
        &mut self,
        work: &Work<'_, B>,
        list: Region,
        max_indices: u64,
    ) -> Result<(), DrawError> {
        let (vertices, instances) = work.bounds()?.unwrap_or_default();
        let size = u64::from(work.recipe.topology.vertices_per_primitive());
        let mut loads: Vec<[u64; 2]> = work
            .direct()
            .map(|draw| {
                [
                    u64::from(draw.index_count) / size,
                    draw.instance_count.into(),
                ]
            })
            .collect();
        let mut draws = 1;
        if loads.is_empty() {
            (loads, draws) = (
                vec![[max_indices / size, instances.into()]],
                u64::from(self.calls.count),
            );
        }
        let total = |each: &dyn Fn(u64) -> u64| {
            loads
                .iter()
                .map(|&[patches, instances]| each(patches).saturating_mul(instances))
                .fold(0, u64::saturating_add)
        };
        let listed = Listed {
            list,
            parameters: self.upload.allocate(PARAMETER_WORDS, work.budget)?,
            starts: [0, 0],
            unranged: max_indices / size,
            patches: total(&|patches| patches),
            slots: total(&|_| draws * u64::from(vertices)),
        };
        self.emulate(work, listed)?;
        self.calls.limit = None;
        self.calls.arguments = self
            .calls
            .arguments
            .map(|arguments| Role::Placed.region(0, arguments.size));
        Ok(())
    }

    pub(super) fn emulate<B>(
        &mut self,
        work: &Work<'_, B>,
        listed: Listed,
    ) -> Result<(), DrawError> {
        let (Some(subdivision), Some(packing), budget) =
            (work.recipe.subdivision, work.recipe.packing, work.budget)
        else {
            return Ok(());
        };
        let Listed {
            list,
            parameters,
            patches,
            slots,
            ..
        } = listed;
        if patches == 0 || slots == 0 {
            return Ok(());
        }
        DrawError::unless_within(PATCHES, patches.max(listed.unranged), MAX_PATCHES)?;
        let (draws, size) = (
            u64::from(self.calls.count),
            work.recipe.topology.vertices_per_primitive(),
        );
        let of_vertices = slots.saturating_mul(16 * u64::from(packing.input_vectors));
        let stored = Role::Stored.region(
            0,
            of_vertices.max(16 * patches * u64::from(packing.result_vectors() - 2)),
        );
        DrawError::unless_within(STORED_BYTES, stored.size, u32::MAX.into())?;

        let ([vertices, primitives], may_overflow) = subdivision.room(
            patches,
            index_room(budget, work.recipe.options.index_budget, draws),
        );
        let texels = [
            patches * u64::from(size * packing.input_vectors),
            patches * u64::from(packing.result_vectors()),
            vertices,
        ];
        let rows = texels.map(|texels| texels.div_ceil(ROW.into()).max(1));
        DrawError::unless_within(
            "max_texture_dimension_2d",
            rows[0].max(rows[1]),
            budget.max_texture_size.into(),
        )?;
        self.upload.words(parameters).copy_from_slice(&[
            draws as u32,
            listed.starts[0],
            listed.starts[1],
            patches as u32,
            slots as u32,
            vertices as u32,
            primitives as u32,
            size,
            packing.input_vectors,
            packing.result_vectors() - 2,
            packing.output_count,
            // The vertex pass of the CPU's lists has direct draws.
            u32::from(budget.indirect_first_instance || listed.unranged == 0),
        ]);

        DrawError::unless_within(
            "the range of a dynamic offset",
            u64::from(ENTRY_BYTES) * draws,
            u32::MAX.into(),
        )?;
        let tiles = budget.workgroups(patches + 1)?;
        let entries = Role::Entries.region(0, u64::from(ENTRY_BYTES) * (1 + draws));
        // The rewrite is done with its scratch by then.
        let ranges = Role::Scratch.region(0, 8 * draws);
        let scratch = Role::Scratch.region(0, 16 * u64::from(tiles) * (2 * WORKGROUP + 1));
        let indices = Role::Tessellated.region(
            0,
            4 * (5 * draws + u64::from(subdivision.corners) * primitives),
        );
        let job = |program: Program, bindings: &[Region], workgroups: &[u32]| {
            bindings
                .iter()
                .try_for_each(|region| budget.check_storage(region.size))?;
            Ok::<Job, DrawError>(Job {
                program,
                bindings: bindings.to_vec(),
                workgroups: workgroups.to_vec(),
            })
        };
        let expanding = budget
            .workgroups(patches * LANES)
            .unwrap_or(budget.max_workgroups);
        self.passes = Some(Passes {
            place: job(
                Program::Place,
                &[
                    parameters,
                    list,
                    ranges,
                    entries,
                    Role::Placed.region(0, 20 * draws),
                ],
                &[budget.workgroups(listed.unranged)?, 1],
            )?,
            gather: job(
                Program::Gather,
                &[parameters, list, stored, entries],
                &[tiles],
            )?,
            expand: job(
                Program::Expand(subdivision),
                &[parameters, stored, scratch, entries, indices],
                &[tiles, 1, budget.workgroups(draws)?, expanding],
            )?,
            ranges,
            stored,
            rows: rows.map(|rows| rows as u32),
            may_overflow,
        });
        Ok(())
    }
}

/// The user's budget, within what the device allows.
fn index_room(budget: &Budget, asked: u64, draws: u64) -> u64 {
    let buffer = budget
        .max_storage_binding_size
        .min(budget.max_buffer_size)
        .min(u32::MAX.into());
    let texture = Image::Owners.row_bytes() * u64::from(budget.max_texture_size);
    asked
        .min(buffer.saturating_sub(20 * draws))
        .min(2 * texture)
}
