//! A user writes SPIR-V with the binding numbers of the layout, but wgpu-hal gives Vulkan other
//! numbers. This module renumbers the stages to match, and checks their entry points and bindings on
//! the way.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ffi::CString;

use spirv::{Capability, Decoration, ExecutionMode, ExecutionModel, Op};

use super::parse::{Instruction, Module, malformed};
use crate::assembly::{
    Assembly, Binding, Features, MAX_SHADER_BYTES, PipelineError, SpirvError, SpirvStage, Topology,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StageKind {
    Vertex,
    Control,
    Evaluation,
    Geometry,
}

impl StageKind {
    pub(super) fn model(self) -> ExecutionModel {
        match self {
            Self::Vertex => ExecutionModel::Vertex,
            Self::Control => ExecutionModel::TessellationControl,
            Self::Evaluation => ExecutionModel::TessellationEvaluation,
            Self::Geometry => ExecutionModel::Geometry,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Vertex => "vertex",
            Self::Control => "control",
            Self::Evaluation => "evaluation",
            Self::Geometry => "geometry",
        }
    }
}

/// A stage that is ready for the driver.
#[derive(Clone, Debug)]
pub(crate) struct Stage {
    pub kind: StageKind,
    pub words: Vec<u32>,
    pub entry_point: CString,
}

/// The order in which wgpu-hal receives the entries of a layout, and so numbers them from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BindingOrder {
    AsGiven,
    /// wgpu-core sorts them by binding.
    Sorted,
}

type BindingMap = HashMap<(u32, u32), u32>;

pub(crate) fn prepare_stages(
    assembly: &Assembly<'_>,
    enabled: Features,
    order: BindingOrder,
) -> Result<Vec<Stage>, PipelineError> {
    let stages = &assembly.spirv;
    let tessellation = stages.tessellation.into_iter().flatten();
    let tessellation = [StageKind::Control, StageKind::Evaluation]
        .into_iter()
        .zip(tessellation);
    let geometry = stages.geometry.map(|stage| (StageKind::Geometry, stage));
    let map = binding_map(stages.bindings.clone(), order);

    let prepare = |(kind, stage): (StageKind, SpirvStage<'_>)| {
        let located = |error| PipelineError::Spirv {
            stage: kind.name(),
            error,
        };
        if size_of_val(stage.words) > MAX_SHADER_BYTES {
            return Err(located(SpirvError::TooLarge));
        }
        let module = Module::parse(stage.words).map_err(located)?;
        if uses_point_size(&module) && !enabled.contains(Features::STAGE_POINT_SIZE) {
            return Err(PipelineError::MissingFeature {
                field: kind.name(),
                feature: Features::STAGE_POINT_SIZE,
                vuid: "VUID-VkShaderModuleCreateInfo-pCode-08740",
                adapter_lacks_it: false,
            });
        }
        prepare_stage(&module, kind, stage, assembly.topology, &map).map_err(located)
    };
    tessellation.chain(geometry).map(prepare).collect()
}

/// Maps a group and the user's binding to Vulkan's, for the entries that the stages can see.
fn binding_map(mut entries: Vec<(u32, Binding)>, order: BindingOrder) -> BindingMap {
    if order == BindingOrder::Sorted {
        entries.sort_by_key(|(_, binding)| binding.number);
    }
    let mut next: HashMap<u32, u32> = HashMap::new();
    let mut map = BindingMap::new();
    for (group, binding) in entries {
        let next = next.entry(group).or_default();
        if binding.visible_to_vertex {
            map.insert((group, binding.number), *next);
        }
        *next += binding.slots;
    }
    map
}

fn uses_point_size(module: &Module<'_>) -> bool {
    let wanted = [
        Capability::TessellationPointSize,
        Capability::GeometryPointSize,
    ];
    let mut declared = module.all(Op::Capability);
    declared.any(|capability| {
        wanted
            .iter()
            .any(|&one| capability.operands() == [one as u32])
    })
}

fn prepare_stage(
    module: &Module<'_>,
    kind: StageKind,
    stage: SpirvStage<'_>,
    topology: Topology,
    map: &BindingMap,
) -> Result<Stage, SpirvError> {
    let missing = || SpirvError::MissingEntryPoint(stage.entry_point.to_owned());
    let mut entry = None;
    for candidate in module.all(Op::EntryPoint) {
        let named = candidate.string(2)?.0 == stage.entry_point.as_bytes();
        if named && candidate.operand(0)? == kind.model() as u32 {
            entry = Some(candidate);
        }
    }
    let entry = entry.ok_or_else(missing)?;
    if kind == StageKind::Geometry {
        check_input_primitive(module, entry.operand(1)?, topology)?;
    }
    if let Some(group) = module.all(Op::DecorationGroup).next() {
        return Err(malformed(group.at, "a decoration group may hide bindings"));
    }

    let used = mentioned_ids(module, entry)?;
    let mut groups: HashMap<u32, u32> = HashMap::new();
    let mut bindings: BTreeMap<usize, (u32, u32)> = BTreeMap::new();
    for decorate in module.all(Op::Decorate) {
        let target = decorate.operand(0)?;
        match Decoration::from_u32(decorate.operand(1)?) {
            Some(Decoration::DescriptorSet) => _ = groups.insert(target, decorate.operand(2)?),
            Some(Decoration::Binding) => {
                bindings.insert(decorate.at + 3, (target, decorate.operand(2)?));
            }
            _ => {}
        }
    }
    let mut words = stage.words.to_vec();
    for (at, (variable, binding)) in bindings {
        let group = groups.get(&variable).copied().unwrap_or(0);
        match map.get(&(group, binding)) {
            Some(&renumbered) => words[at] = renumbered,
            None if used.contains(&variable) => {
                return Err(SpirvError::MissingBinding { group, binding });
            }
            // Vulkan lets a module declare resources that the entry point does not use.
            None => {}
        }
    }
    Ok(Stage {
        kind,
        words,
        entry_point: CString::new(stage.entry_point).map_err(|_| missing())?,
    })
}

fn check_input_primitive(
    module: &Module<'_>,
    function: u32,
    topology: Topology,
) -> Result<(), SpirvError> {
    let wanted = match topology.list() {
        Topology::PointList => ExecutionMode::InputPoints,
        Topology::LineList => ExecutionMode::InputLines,
        Topology::LineListWithAdjacency => ExecutionMode::InputLinesAdjacency,
        Topology::TriangleList => ExecutionMode::Triangles,
        Topology::TriangleListWithAdjacency => ExecutionMode::InputTrianglesAdjacency,
        // After patches, the tessellation stages decide.
        _ => return Ok(()),
    };
    let mut modes = module.all(Op::ExecutionMode);
    if modes.any(|mode| mode.operands() == [function, wanted as u32]) {
        Ok(())
    } else {
        Err(SpirvError::InputPrimitive)
    }
}

/// Every word that may be an id, in the functions that `entry` reaches. A literal that is taken
/// for an id can only make an unused binding look used.
fn mentioned_ids(module: &Module<'_>, entry: &Instruction<'_>) -> Result<HashSet<u32>, SpirvError> {
    let mut ids = HashSet::new();
    for body in module.reachable(entry.operand(1)?)?.into_values() {
        for instruction in body {
            let operands = instruction.operands();
            let ids_end = match instruction.op {
                Op::Line | Op::Switch | Op::SelectionMerge | Op::LoopMerge | Op::Function => 0,
                Op::CompositeExtract | Op::CompositeInsert | Op::VectorShuffle => 0,
                Op::Store | Op::Variable => 2,
                Op::Load => 3,
                Op::ExtInst => {
                    ids.extend(operands.get(4..).unwrap_or_default());
                    0
                }
                _ => operands.len(),
            };
            ids.extend(operands.iter().take(ids_end));
        }
    }
    Ok(ids)
}
