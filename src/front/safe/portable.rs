//! Pipelines that draw the same primitives on every backend.

use std::sync::{Arc, OnceLock};

use super::kernels::Kernels;
use super::{
    DynamicPipeline, changes, convert, create_dynamic_pipeline, create_render_pipeline, native,
    wgpu,
};
use crate::assembly::{
    Assembly, Budget, Capabilities, Features, IndexFormat, PipelineError, Restart, Topology,
};
use crate::portable::{Platform, PortableOptions, Recipe};

/// A pipeline that draws natively where the device can, and from rewritten indices elsewhere.
///
/// It draws only through a [`Prepared`](super::Prepared). Clones share one pipeline.
#[derive(Clone, Debug)]
pub struct PortablePipeline(pub(super) Arc<Shared>);

#[derive(Debug)]
pub(super) struct Shared {
    pub device: wgpu::Device,
    /// The handle of the device, on Vulkan.
    raw_device: Option<u64>,
    pub budget: Budget,
    pub recipe: Recipe,
    pub handles: DynamicPipeline,
    /// For draws without and with indices, each compiled when first needed.
    kernels: [OnceLock<Kernels>; 2],
}

/// Like [`create_render_pipeline`], but it rewrites indices where the device lacks a feature.
///
/// It takes any device of any backend, whoever opened it. [`Restart::Dynamic`] needs a layout in
/// `desc`.
pub fn create_portable_pipeline(
    device: &wgpu::Device,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
    assembly: &Assembly<'_>,
    options: &PortableOptions,
) -> Result<PortablePipeline, PipelineError> {
    // Refused on every route, so that a program does not work on some devices only.
    if assembly.restart == Restart::Dynamic && desc.layout.is_none() {
        return Err(PipelineError::LayoutRequired);
    }
    let platform = match (native::capabilities(device), device.adapter_info().backend) {
        // wgpu cannot bind 8-bit indices.
        (Some(enabled), _) => Platform::Extended(enabled.features - Features::INDEX_UINT8),
        (None, backend) => Platform::Stock {
            always_restarts: !matches!(backend, wgpu::Backend::Vulkan | wgpu::Backend::Dx12),
            opengl: backend == wgpu::Backend::Gl,
        },
    };
    let recipe = Recipe::new(desc.label, assembly, options, platform)?;
    let drawn = recipe.assembly(assembly);
    let handles = match (platform, drawn.restart) {
        (Platform::Stock { .. }, _) => {
            DynamicPipeline::fixed(create_stock(device, desc, &drawn, recipe.format)?)
        }
        (_, Restart::Dynamic) => create_dynamic_pipeline(device, desc, &drawn)?,
        _ => DynamicPipeline::fixed(create_render_pipeline(device, desc, &drawn)?),
    };
    Ok(PortablePipeline(Arc::new(Shared {
        device: device.clone(),
        raw_device: native::raw_device(device),
        budget: convert::budget(device.features(), &device.limits()),
        recipe,
        handles,
        kernels: Default::default(),
    })))
}

/// `drawn` is a list with restart off, or a strip with restart on.
fn create_stock(
    device: &wgpu::Device,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
    drawn: &Assembly<'_>,
    format: IndexFormat,
) -> Result<wgpu::RenderPipeline, PipelineError> {
    drawn.validate(&Capabilities::default(), false)?;
    let mut shown = desc.clone();
    shown.primitive = convert::shown(desc.primitive, drawn);
    if !drawn.topology.is_list() {
        shown.primitive.strip_index_format = Some(index_format(format));
        shown.primitive.topology = match drawn.topology {
            Topology::LineStrip => wgpu::PrimitiveTopology::LineStrip,
            _ => wgpu::PrimitiveTopology::TriangleStrip,
        };
    }
    native::create_stock(device, &shown)
}

/// No route of this front binds 8-bit indices.
pub(super) fn index_format(format: IndexFormat) -> wgpu::IndexFormat {
    match format {
        IndexFormat::Uint32 => wgpu::IndexFormat::Uint32,
        _ => wgpu::IndexFormat::Uint16,
    }
}

impl PortablePipeline {
    /// Whether the driver assembles the indices as they are.
    pub fn is_native(&self) -> bool {
        self.0.recipe.native
    }

    /// `RenderPipeline::get_bind_group_layout`.
    pub fn get_bind_group_layout(&self, index: u32) -> wgpu::BindGroupLayout {
        self.0.handles.handle(false).get_bind_group_layout(index)
    }
}

impl Shared {
    /// Whether the two are known to be on one device.
    pub fn shares_device(&self, other: &Self) -> bool {
        let same_handle = self.raw_device.is_some() && self.raw_device == other.raw_device;
        std::ptr::eq(self, other)
            || same_handle
            || (changes::DEVICES_COMPARE_EXACTLY && self.device == other.device)
    }

    pub fn kernels(&self, indexed: bool) -> &Kernels {
        self.kernels[usize::from(indexed)]
            .get_or_init(|| Kernels::new(&self.device, &self.recipe, indexed))
    }
}
