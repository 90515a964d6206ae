//! Pipelines that draw the same primitives on every backend.

use std::sync::{Arc, OnceLock};

use super::kernels::Kernels;
use super::{
    DynamicPipeline, changes, convert, create_dynamic_pipeline, create_render_pipeline, native,
    scopes, wgpu,
};
use crate::assembly::{
    Assembly, Budget, Capabilities, DrawError, Driver, Features, IndexFormat, PipelineError,
    Restart, Topology,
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
    kernels: [OnceLock<Result<Kernels, DrawError>>; 2],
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
    let platform = platform(device);
    let recipe = Recipe::new(desc.label, assembly, options, platform)?;
    let drawn = recipe.assembly(assembly);
    let handles = match (platform.features, drawn.restart) {
        (None, _) => DynamicPipeline::fixed(
            create_stock(device, desc, &drawn, recipe.format)
                .map_err(|error| error.on_adapter(platform.offered))?,
        ),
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

fn platform(device: &wgpu::Device) -> Platform {
    native::platform(device).unwrap_or_else(|| {
        let info = device.adapter_info();
        let driver = match (info.backend, info.driver.as_str()) {
            (wgpu::Backend::Vulkan, "MoltenVK") => Driver::MoltenVk(Features::empty()),
            (wgpu::Backend::Vulkan, "llvmpipe") => Driver::Lavapipe(&info.driver_info),
            (wgpu::Backend::Vulkan | wgpu::Backend::Dx12, _) => Driver::Other,
            (wgpu::Backend::Gl, _) => Driver::OpenGl(&info.driver_info),
            _ => Driver::Metal,
        };
        // A Vulkan adapter was not asked, and may have anything.
        let offered = if info.backend == wgpu::Backend::Vulkan {
            Features::all()
        } else {
            Features::empty()
        };
        Platform {
            features: None,
            offered,
            quirks: driver.quirks(),
        }
    })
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
    scopes::create_render_pipeline(device, &shown)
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

    pub fn kernels(&self, indexed: bool) -> Result<&Kernels, DrawError> {
        self.kernels[usize::from(indexed)]
            .get_or_init(|| Kernels::new(&self.device, &self.recipe, indexed))
            .as_ref()
            .map_err(Clone::clone)
    }
}
