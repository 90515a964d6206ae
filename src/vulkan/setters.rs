//! A dynamic state's command has one name in Vulkan 1.3 and another in its extension, and changing a
//! topology has many rules. Both are too slow to work out in each command. So this module loads the
//! commands, and tabulates the rules, when the device is opened.

use std::ffi::CStr;
use std::mem::transmute;

use ash::vk;

use super::mapping::primitive_topology;
use super::tagged::SEVERAL;
use super::{Physical, Support, restart_index};
use crate::assembly::{
    Assembly, Capabilities, DeviceError, DrawError, Features, PipelineError, Quirks, Restart,
    Topology,
};

/// Each of these commands takes one word.
pub(super) type Setter = unsafe extern "system" fn(vk::CommandBuffer, u32);

/// Vulkan's topologies, by their numbers there.
const TOPOLOGIES: [Topology; 11] = [
    Topology::PointList,
    Topology::LineList,
    Topology::LineStrip,
    Topology::TriangleList,
    Topology::TriangleStrip,
    Topology::TriangleFan,
    Topology::LineListWithAdjacency,
    Topology::LineStripWithAdjacency,
    Topology::TriangleListWithAdjacency,
    Topology::TriangleStripWithAdjacency,
    Topology::PatchList { control_points: 1 },
];

/// The commands of the features that are enabled.
pub(super) struct Setters {
    /// By a tagged handle's state.
    pub states: [Option<Setter>; SEVERAL + 1],
    pub restart_value: Option<Setter>,
    /// By a pipeline's topology and the restart setting: a bit for each topology that may be set.
    pub reachable: [[u16; 2]; TOPOLOGIES.len() + 1],
}

/// Vulkan's number for a topology. The topologies that Vulkan lacks have the number after the last.
#[inline(always)]
pub(super) fn number(topology: Topology) -> usize {
    primitive_topology(topology).map_or(TOPOLOGIES.len(), |topology| topology.as_raw() as usize)
}

impl Setters {
    /// # Safety
    ///
    /// `device` was created from `physical` with `enabled`, by the route that `support` has.
    pub unsafe fn load(
        physical: &Physical<'_>,
        device: vk::Device,
        support: &Support,
        enabled: &Capabilities,
    ) -> Result<Self, DeviceError> {
        let load = |feature: Features, name: &CStr| {
            // SAFETY: by the caller, and `Setter` is the type of each of these commands.
            unsafe {
                Ok(transmute::<vk::PFN_vkVoidFunction, Option<Setter>>(
                    physical.command(device, enabled, feature, name)?,
                ))
            }
        };
        let [restart, topology] = match support.dynamic_state_is_core {
            true => [
                c"vkCmdSetPrimitiveRestartEnable",
                c"vkCmdSetPrimitiveTopology",
            ],
            false => [
                c"vkCmdSetPrimitiveRestartEnableEXT",
                c"vkCmdSetPrimitiveTopologyEXT",
            ],
        };
        let mut reachable = [[0; 2]; TOPOLOGIES.len() + 1];
        for (masks, from) in reachable.iter_mut().zip(TOPOLOGIES) {
            *masks = [false, true].map(|restart| {
                let allowed = TOPOLOGIES.into_iter().filter(|&to| {
                    check_topology(enabled, support.quirks, from, to, restart).is_ok()
                });
                allowed.map(|to| 1 << number(to)).sum()
            });
        }
        Ok(Self {
            states: [
                load(Features::DYNAMIC_RESTART, restart)?,
                load(Features::DYNAMIC_TOPOLOGY, topology)?,
                load(
                    Features::DYNAMIC_PATCH_SIZE,
                    c"vkCmdSetPatchControlPointsEXT",
                )?,
                None,
            ],
            restart_value: load(Features::RESTART_VALUE, restart_index::COMMAND)?,
            reachable,
        })
    }
}

pub(super) fn restart_rule(topology: Topology) -> &'static str {
    match topology {
        Topology::PatchList { .. } => "VUID-vkCmdDrawIndexed-None-10909",
        _ => "VUID-vkCmdDrawIndexed-None-09637",
    }
}

/// Whether a pipeline that was created with `from` may draw `to`.
pub(super) fn check_topology(
    enabled: &Capabilities,
    quirks: Quirks,
    from: Topology,
    to: Topology,
    restart: bool,
) -> Result<(), DrawError> {
    let require = |field: &'static str, feature: Features, vuid: &'static str| match enabled
        .features
        .contains(feature)
    {
        true => Ok(()),
        false => Err(DrawError::MissingFeature {
            field,
            feature,
            vuid,
            adapter_lacks_it: false,
        }),
    };
    let refuse = |rule: &'static str| Err(DrawError::TopologyChange { from, to, rule });
    require(
        "topology",
        Features::DYNAMIC_TOPOLOGY,
        "VUID-vkCmdSetPrimitiveTopology-None-08971",
    )?;
    match (from, to) {
        (Topology::LineLoop, _) | (_, Topology::LineLoop) => {
            return refuse("no driver draws line loops; use `create_portable_pipeline`");
        }
        _ if from.needs_triangulation() || to.needs_triangulation() => {
            return refuse("no driver draws quads or polygons; use `create_portable_pipeline`");
        }
        (Topology::PatchList { .. }, Topology::PatchList { .. }) if from != to => {
            return refuse("this does not change a patch's size; call `set_patch_size`");
        }
        (Topology::PatchList { .. }, Topology::PatchList { .. }) => {}
        (Topology::PatchList { .. }, _) | (_, Topology::PatchList { .. }) => {
            return refuse("only patches have tessellation stages; bind another pipeline");
        }
        _ if from.class() != to.class() && !enabled.limits.unrestricted_topology => {
            return refuse(
                "the device keeps a pipeline to points, to lines or to triangles; bind one of that class \
                 (VUID-vkCmdDraw-dynamicPrimitiveTopologyUnrestricted-07500)",
            );
        }
        (Topology::TriangleFan, _) | (_, Topology::TriangleFan)
            if from != to && quirks.contains(Quirks::STATIC_FANS) =>
        {
            return Err(DrawError::DriverDefect {
                field: "topology",
                defect: "draws wrongly after a change to or from a fan; give fans a pipeline of their own, \
                         from `create_portable_pipeline`",
            });
        }
        _ => {}
    }
    if let Err(PipelineError::MissingFeature { feature, vuid, .. }) =
        Assembly::new(to, Restart::Off).validate_input(enabled.features)
    {
        require("topology", feature, vuid)?;
    }
    if restart {
        require("restart", to.restart_feature(), restart_rule(to))
    } else {
        Ok(())
    }
}
