//! The commands that set input assembly. None takes a lock or allocates.

use std::ffi::CStr;
use std::mem::transmute;

use ash::vk;

use super::mapping::primitive_topology;
use super::tokens::{PATCH_SIZE, RESTART, SEVERAL, TOPOLOGY};
use super::{Device, Physical, Support, restart_index};
use crate::assembly::{
    Assembly, Capabilities, DeviceError, DrawError, Features, IndexFormat, PipelineError, Quirks,
    Restart, Topology,
};

/// Each of these commands takes one word.
type Setter = unsafe extern "system" fn(vk::CommandBuffer, u32);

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
    /// By a token's state.
    pub states: [Option<Setter>; SEVERAL + 1],
    restart_value: Option<Setter>,
    /// By a pipeline's topology and the restart setting: a bit for each topology that may be set.
    reachable: [[u16; 2]; TOPOLOGIES.len() + 1],
}

/// A line loop has the number after the last.
#[inline(always)]
fn number(topology: Topology) -> usize {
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

fn restart_rule(topology: Topology) -> &'static str {
    match topology {
        Topology::PatchList { .. } => "VUID-vkCmdDrawIndexed-None-10909",
        _ => "VUID-vkCmdDrawIndexed-None-09637",
    }
}

/// Whether a pipeline that was created with `from` may draw `to`.
fn check_topology(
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

impl Device {
    /// # Safety
    ///
    /// `commands` is recording on this device. Its bound pipeline has dynamic restart, and draws
    /// `topology`.
    #[inline]
    pub unsafe fn set_primitive_restart(
        &self,
        commands: vk::CommandBuffer,
        topology: Topology,
        enable: bool,
    ) -> Result<(), DrawError> {
        let Some(set_restart) = self.setters.states[RESTART] else {
            let vuid = "VUID-vkCmdSetPrimitiveRestartEnable-None-08970";
            return Err(self.missing("restart", Features::DYNAMIC_RESTART, vuid));
        };
        let feature = topology.restart_feature();
        if enable && !self.capabilities.features.contains(feature) {
            return Err(self.missing("enable", feature, restart_rule(topology)));
        }
        // SAFETY: by the caller, and the features are enabled.
        unsafe { set_restart(commands, enable.into()) };
        Ok(())
    }

    /// # Safety
    ///
    /// `commands` is recording on this device. Its bound pipeline has dynamic topology, was created
    /// with `from`, and has this restart setting.
    #[inline]
    pub unsafe fn set_topology(
        &self,
        commands: vk::CommandBuffer,
        from: Topology,
        to: Topology,
        restart: bool,
    ) -> Result<(), DrawError> {
        let is_reachable =
            self.setters.reachable[number(from)][usize::from(restart)] >> number(to) & 1 == 1;
        let keeps_size = !matches!(from, Topology::PatchList { .. }) || from == to;
        match self.setters.states[TOPOLOGY] {
            // SAFETY: by the caller, and the table has checked the rest.
            Some(set_topology) if is_reachable && keeps_size => unsafe {
                set_topology(commands, number(to) as u32)
            },
            _ => return self.refuse_topology(from, to, restart),
        }
        Ok(())
    }

    #[cold]
    fn refuse_topology(
        &self,
        from: Topology,
        to: Topology,
        restart: bool,
    ) -> Result<(), DrawError> {
        check_topology(&self.capabilities, self.quirks, from, to, restart).map_err(|error| {
            match error {
                DrawError::MissingFeature {
                    field,
                    feature,
                    vuid,
                    ..
                } => self.missing(field, feature, vuid),
                error => error,
            }
        })
    }

    /// # Safety
    ///
    /// `commands` is recording on this device, and its bound pipeline has a dynamic patch size.
    #[inline]
    pub unsafe fn set_patch_size(
        &self,
        commands: vk::CommandBuffer,
        control_points: u32,
    ) -> Result<(), DrawError> {
        let Some(set_patch_size) = self.setters.states[PATCH_SIZE] else {
            let vuid = "VUID-vkCmdSetPatchControlPointsEXT-None-09422";
            return Err(self.missing("control_points", Features::DYNAMIC_PATCH_SIZE, vuid));
        };
        let limit = self.capabilities.limits.max_patch_size;
        if control_points.wrapping_sub(1) >= limit {
            return Err(DrawError::PatchSize {
                control_points,
                limit,
            });
        }
        // SAFETY: by the caller, and the feature is enabled and the size within its limit.
        unsafe { set_patch_size(commands, control_points) };
        Ok(())
    }

    /// # Safety
    ///
    /// `commands` is recording on this device, and its bound indices have `format`.
    #[inline]
    pub unsafe fn set_restart_value(
        &self,
        commands: vk::CommandBuffer,
        format: IndexFormat,
        value: u32,
    ) -> Result<(), DrawError> {
        let Some(set_restart_value) = self.setters.restart_value else {
            let vuid = "VUID-vkCmdSetPrimitiveRestartIndexEXT-primitiveRestartIndex-12395";
            return Err(self.missing("value", Features::RESTART_VALUE, vuid));
        };
        if value > format.marker() {
            return Err(DrawError::RestartValue { value, format });
        }
        // SAFETY: by the caller, and the feature is enabled and the value fits.
        unsafe { set_restart_value(commands, value) };
        Ok(())
    }
}
