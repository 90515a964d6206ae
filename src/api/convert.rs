//! The lower layers know no version of wgpu, and so have types of their own. These are the
//! conversions that the APIs on wgpu and on wgpu-hal share.

use super::wgt;
use crate::assembly::{
    Assembly, Binding, Class, DescribeBinding, DeviceLimits, IndexFormat, LayoutEntry,
    PipelineError, Restart, Topology,
};
use crate::portable::BindingKind;

impl From<wgt::PrimitiveTopology> for Topology {
    fn from(topology: wgt::PrimitiveTopology) -> Self {
        match topology {
            wgt::PrimitiveTopology::PointList => Self::PointList,
            wgt::PrimitiveTopology::LineList => Self::LineList,
            wgt::PrimitiveTopology::LineStrip => Self::LineStrip,
            wgt::PrimitiveTopology::TriangleList => Self::TriangleList,
            wgt::PrimitiveTopology::TriangleStrip => Self::TriangleStrip,
        }
    }
}

impl TryFrom<Topology> for wgt::PrimitiveTopology {
    type Error = PipelineError;

    fn try_from(topology: Topology) -> Result<Self, PipelineError> {
        match topology {
            Topology::PointList => Ok(Self::PointList),
            Topology::LineList => Ok(Self::LineList),
            Topology::LineStrip => Ok(Self::LineStrip),
            Topology::TriangleList => Ok(Self::TriangleList),
            Topology::TriangleStrip => Ok(Self::TriangleStrip),
            _ => Err(PipelineError::NotInWgpu { topology }),
        }
    }
}

impl From<wgt::PrimitiveState> for Assembly<'_> {
    fn from(state: wgt::PrimitiveState) -> Self {
        let restart = Restart::from(state.strip_index_format.is_some());
        Self::new(state.topology.into(), restart)
    }
}

impl From<wgt::IndexFormat> for IndexFormat {
    fn from(format: wgt::IndexFormat) -> Self {
        match format {
            wgt::IndexFormat::Uint16 => Self::Uint16,
            wgt::IndexFormat::Uint32 => Self::Uint32,
        }
    }
}

impl LayoutEntry for wgt::BindGroupLayoutEntry {}

impl DescribeBinding for wgt::BindGroupLayoutEntry {
    fn describe(&self) -> Binding {
        Binding {
            number: self.binding,
            // Three planes and their parameters.
            slots: if self.ty == wgt::BindingType::ExternalTexture {
                4
            } else {
                1
            },
            visible_to_vertex: self.visibility.contains(wgt::ShaderStages::VERTEX),
        }
    }
}

/// The state that wgpu is given: a list, on which it has no rules about restart.
pub(super) fn for_wgpu(
    primitive: wgt::PrimitiveState,
    assembly: &Assembly<'_>,
) -> wgt::PrimitiveState {
    wgt::PrimitiveState {
        topology: match assembly.class() {
            Class::Points => wgt::PrimitiveTopology::PointList,
            Class::Lines => wgt::PrimitiveTopology::LineList,
            Class::Triangles => wgt::PrimitiveTopology::TriangleList,
        },
        strip_index_format: None,
        ..primitive
    }
}

pub(super) fn device_limits(features: wgt::Features, limits: &wgt::Limits) -> DeviceLimits {
    DeviceLimits {
        max_buffer_size: limits.max_buffer_size,
        max_storage_binding_size: limits.max_storage_buffer_binding_size,
        max_storage_buffers: limits.max_storage_buffers_per_shader_stage,
        max_workgroup_size: (limits.max_compute_invocations_per_workgroup)
            .min(limits.max_compute_workgroup_size_x),
        max_workgroups: limits.max_compute_workgroups_per_dimension,
        max_texture_size: limits.max_texture_dimension_2d,
        storage_alignment: limits.min_storage_buffer_offset_alignment,
        uniform_alignment: limits.min_uniform_buffer_offset_alignment.max(256),
        indirect_first_instance: features.contains(wgt::Features::INDIRECT_FIRST_INSTANCE),
        indirect_count: features.contains(wgt::Features::MULTI_DRAW_INDIRECT_COUNT),
        draw_index: features.contains(wgt::Features::SHADER_DRAW_INDEX),
    }
}

/// The layout of a program's bind group.
pub(super) fn kernel_layout(bindings: &[BindingKind]) -> Vec<wgt::BindGroupLayoutEntry> {
    let buffer = |ty: wgt::BufferBindingType| wgt::BindingType::Buffer {
        ty,
        has_dynamic_offset: false,
        min_binding_size: None,
    };
    let entry = |(binding, kind): (u32, &BindingKind)| wgt::BindGroupLayoutEntry {
        binding,
        visibility: wgt::ShaderStages::COMPUTE,
        ty: match kind {
            BindingKind::Uniform => buffer(wgt::BufferBindingType::Uniform),
            BindingKind::Read => buffer(wgt::BufferBindingType::Storage { read_only: true }),
            BindingKind::Write => buffer(wgt::BufferBindingType::Storage { read_only: false }),
            BindingKind::Image => wgt::BindingType::StorageTexture {
                access: wgt::StorageTextureAccess::WriteOnly,
                format: wgt::TextureFormat::Rgba32Uint,
                view_dimension: wgt::TextureViewDimension::D2,
            },
        },
        count: None,
    };
    (0..).zip(bindings).map(entry).collect()
}

/// Every loop of a program ends, whatever the buffers hold, so only its accesses are checked.
pub(super) fn kernel_checks() -> wgt::ShaderRuntimeChecks {
    wgt::ShaderRuntimeChecks {
        force_loop_bounding: false,
        ..wgt::ShaderRuntimeChecks::checked()
    }
}
