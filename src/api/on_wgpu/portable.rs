//! A program on wgpu should draw on every backend, and on devices that an engine has opened. A
//! portable pipeline is the native one where the device allows it, and a list pipeline for rewritten
//! indices elsewhere.

use std::sync::Arc;

use super::buffers::index_format;
use super::context::Context;
use super::pipeline::{DynamicPipeline, create_dynamic_pipeline, create_render_pipeline};
use super::tessellator::Tessellator;
use super::wide::WidePipeline;
use super::{convert, scopes, wgpu};
use crate::assembly::{Assembly, Capabilities, IndexFormat, PipelineError, Restart, Topology};
use crate::portable::{PortableOptions, RouteConfig};

/// A pipeline that draws natively where the device can, and from rewritten indices elsewhere.
///
/// The pipeline draws only through a [`Prepared`](super::Prepared). Clones share one pipeline.
#[derive(Clone, Debug)]
pub struct PortablePipeline(pub(super) Arc<PipelineState>);

#[derive(Debug)]
pub(super) struct PipelineState {
    pub context: Arc<Context>,
    pub route_config: RouteConfig,
    pub handles: DynamicPipeline,
    pub tessellator: Tessellator,
    pub wide: Option<WidePipeline>,
}

/// Like [`create_render_pipeline`], but it rewrites indices where the device lacks a feature.
///
/// This function takes any device of any backend, whoever opened it. [`Restart::Dynamic`] needs a
/// layout in
/// `desc`. A dynamic topology or patch size is [`PipelineError::NotDynamic`].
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
    PipelineState::new(Context::of(device), desc, assembly, options)
        .map(PipelineState::into_pipeline)
}

impl PipelineState {
    pub fn new(
        context: Arc<Context>,
        desc: &wgpu::RenderPipelineDescriptor<'_>,
        assembly: &Assembly<'_>,
        options: &PortableOptions,
    ) -> Result<Self, PipelineError> {
        let (device, platform) = (&context.device, context.platform);
        let mut route_config = RouteConfig::new(desc.label, assembly, options, platform)?;
        // Two derived layouts cannot share bind groups.
        if route_config.needs_both_settings() && desc.layout.is_none() {
            route_config.rewrite_all();
        }
        let drawn = route_config.assembly(assembly);
        let handles = match (platform.features, drawn.restart) {
            (None, _) => {
                let created = create_stock(device, desc, &drawn, options.index_format);
                DynamicPipeline::fixed(created.map_err(|error| error.on_adapter(platform.offered))?)
            }
            (_, Restart::Dynamic) => create_dynamic_pipeline(device, desc, &drawn)?,
            _ => DynamicPipeline::fixed(create_render_pipeline(device, desc, &drawn)?),
        };
        Ok(Self {
            context,
            route_config,
            handles,
            tessellator: Tessellator::None,
            wide: None,
        })
    }

    #[cfg_attr(target_family = "wasm", allow(clippy::arc_with_non_send_sync))]
    pub fn into_pipeline(self) -> PortablePipeline {
        PortablePipeline(Arc::new(self))
    }
}

/// `drawn` is a list with restart off, or a strip that may always restart.
fn create_stock(
    device: &wgpu::Device,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
    drawn: &Assembly<'_>,
    format: IndexFormat,
) -> Result<wgpu::RenderPipeline, PipelineError> {
    drawn
        .clone()
        .with_restart(Restart::Off)
        .validate(&Capabilities::default(), false)?;
    let mut for_wgpu = desc.clone();
    for_wgpu.primitive = convert::for_wgpu(desc.primitive, drawn);
    if !drawn.topology.is_list() {
        for_wgpu.primitive.strip_index_format = Some(index_format(format));
        for_wgpu.primitive.topology = match drawn.topology {
            Topology::LineStrip => wgpu::PrimitiveTopology::LineStrip,
            _ => wgpu::PrimitiveTopology::TriangleStrip,
        };
    }
    scopes::create_render_pipeline(device, &for_wgpu)
}

impl PortablePipeline {
    /// Whether the driver assembles the indices as they are.
    pub fn is_native(&self) -> bool {
        self.0.route_config.is_native()
    }

    /// `RenderPipeline::get_bind_group_layout`.
    pub fn get_bind_group_layout(&self, index: u32) -> wgpu::BindGroupLayout {
        self.0.handles.handle(false).get_bind_group_layout(index)
    }
}
