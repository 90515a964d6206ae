//! A program on wgpu-hal should draw on a device that lacks a restart feature too. A portable
//! pipeline is the native one where the device allows it, and a list pipeline for rewritten indices
//! elsewhere.

use std::sync::Arc;

use wgh::{CommandEncoder as _, Device as _, vulkan};

use super::context::Context;
use super::{Commands, RenderPipelineDescriptor, create_render_pipeline, wgh};
use crate::assembly::{Assembly, Features, PipelineError, Restart};
use crate::portable::{Platform, PortableOptions, RouteConfig};
use crate::vulkan::Device;

/// A pipeline that draws natively where the device can, and from rewritten indices elsewhere.
///
/// The pipeline draws only through a [`Prepared`](super::Prepared).
#[derive(Debug)]
pub struct PortablePipeline {
    pub(super) context: Arc<Context>,
    pub(super) route_config: RouteConfig,
    pipeline: vulkan::RenderPipeline,
    switch: Switch,
}

/// How a batch turns restart on.
#[derive(Debug)]
enum Switch {
    Never,
    DynamicState,
    OtherPipeline(vulkan::RenderPipeline),
}

/// Like [`create_render_pipeline`], but it rewrites indices where the device lacks a feature.
///
/// This function needs no feature, except for tessellation and geometry stages. It refuses a dynamic
/// topology or patch size with [`PipelineError::NotDynamic`]: create a pipeline for each value.
///
/// # Safety
///
/// As for that function.
pub unsafe fn create_portable_pipeline(
    device: &vulkan::Device,
    desc: &RenderPipelineDescriptor<'_>,
    assembly: &Assembly<'_>,
    options: &PortableOptions,
) -> Result<PortablePipeline, PipelineError> {
    let commands = Commands::new(device).map_err(|_| PipelineError::ForeignDevice)?;
    if let wgh::VertexProcessor::Mesh { .. } = desc.vertex_processor {
        return Err(PipelineError::MeshPipeline);
    }
    let features = commands.0.capabilities.features;
    let platform = platform(&commands.0);
    let route_config = RouteConfig::new(desc.label, assembly, options, platform)?;
    let drawn = route_config.assembly(assembly);
    // SAFETY: by the caller.
    let create = |restart: Restart| unsafe {
        create_render_pipeline(device, desc, &drawn.clone().with_restart(restart))
    };
    let (pipeline, switch) = match drawn.restart {
        Restart::Dynamic if features.contains(Features::DYNAMIC_RESTART) => {
            (create(Restart::Dynamic)?, Switch::DynamicState)
        }
        Restart::Dynamic => {
            let on = create(Restart::On)?;
            match create(Restart::Off) {
                Ok(off) => (off, Switch::OtherPipeline(on)),
                Err(error) => {
                    // SAFETY: nothing has used it.
                    unsafe { device.destroy_render_pipeline(on) };
                    return Err(error);
                }
            }
        }
        fixed => (create(fixed)?, Switch::Never),
    };
    Ok(PortablePipeline {
        context: Context::of(commands),
        route_config,
        pipeline,
        switch,
    })
}

pub(crate) fn platform(device: &Device) -> Platform {
    Platform {
        features: Some(device.capabilities.features),
        offered: device.offered,
        quirks: device.quirks,
    }
}

impl PortablePipeline {
    /// Whether the driver assembles the indices as they are.
    pub fn is_native(&self) -> bool {
        self.route_config.is_native()
    }

    /// Frees the pipeline. Dropping it instead leaks it, as with wgpu-hal's own objects.
    ///
    /// # Safety
    ///
    /// The pipeline was made on `device`, which has finished all commands that use it.
    pub unsafe fn destroy(self, device: &vulkan::Device) {
        // SAFETY: by the caller.
        unsafe {
            device.destroy_render_pipeline(self.pipeline);
            if let Switch::OtherPipeline(pipeline) = self.switch {
                device.destroy_render_pipeline(pipeline);
            }
            self.context.release(device);
        }
    }

    /// # Safety
    ///
    /// `encoder` is in a render pass that suits the pipeline.
    pub(super) unsafe fn bind(&self, encoder: &mut vulkan::CommandEncoder, restart: bool) {
        // SAFETY: by the caller.
        unsafe {
            match &self.switch {
                Switch::OtherPipeline(on) if restart => encoder.set_render_pipeline(on),
                Switch::DynamicState if restart => {
                    encoder.set_render_pipeline(&self.pipeline);
                    // The route configuration is native only where the features are enabled.
                    let _ = self.context.commands.set_primitive_restart(
                        encoder,
                        self.route_config.topology,
                        true,
                    );
                }
                _ => encoder.set_render_pipeline(&self.pipeline),
            }
        }
    }
}
