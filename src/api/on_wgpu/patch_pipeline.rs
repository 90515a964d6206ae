//! An app that draws patches should not need one path for devices with a tessellator and one for the
//! rest. `create_patch_pipeline` takes the device's tessellator where it can, and the emulator
//! elsewhere.

use std::sync::Arc;

use super::context::Context;
use super::pipeline::DynamicPipeline;
use super::portable::{PipelineState, PortablePipeline};
use super::tessellator::{EmulatedPipelines, Tessellator};
use super::wgpu;
use crate::assembly::{Assembly, Capabilities, Features, PipelineError, Quirks};
use crate::portable::{Fallback, PortableOptions, RouteConfig};
use crate::tessellator::TessellatorMode;

/// Like [`create_portable_pipeline`](super::create_portable_pipeline) for patches with WGSL stages,
/// but where the device has no tessellator, it emulates one. Prepare its batches with
/// [`Prepared::prepare_with`](super::Prepared::prepare_with).
///
/// The pipeline's layout is made from `layout`, and **`desc.layout` is ignored**. The emulation
/// needs one bind group that `layout` leaves free, and compute shaders. [`Fallback::Force`] emulates
/// on every device, and [`Fallback::Forbid`] on none. On MoltenVK, whose tessellator cannot safely
/// draw indirectly, it emulates whatever it can.
pub fn create_patch_pipeline(
    device: &wgpu::Device,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
    layout: &wgpu::PipelineLayoutDescriptor<'_>,
    assembly: &Assembly<'_>,
    options: &PortableOptions,
) -> Result<PortablePipeline, PipelineError> {
    let context = Context::of(device);
    let stages = assembly.tessellation.ok_or(PipelineError::NoWgslStages)?;
    let emulate = |obstacle: &str| -> Result<PortablePipeline, PipelineError> {
        assembly.validate(&Capabilities::emulated(), false)?;
        let route_config = RouteConfig::rewriting(assembly, options, context.platform)?;
        let (pipelines, drawing) =
            EmulatedPipelines::new(&context, desc, layout, assembly, &stages)?;
        log::info!(
            "pipeline '{}' emulates the tessellator: {obstacle}",
            desc.label.unwrap_or_default()
        );
        let shared = PipelineState {
            context: Arc::clone(&context),
            route_config,
            handles: DynamicPipeline::fixed(drawing),
            tessellator: Tessellator::Emulated(Box::new(pipelines)),
            wide: None,
        };
        Ok(shared.into_pipeline())
    };
    if options.fallback == Fallback::Force {
        return emulate("that is forced");
    }
    let may_emulate = options.fallback != Fallback::Forbid && assembly.spirv == Default::default();
    if may_emulate && (context.platform.quirks).contains(Quirks::OVERRUNS_INDIRECT_PATCHES) {
        match emulate("the driver's overruns its buffers in indirect draws") {
            // Only a tessellator can run these. The route configuration then refuses the draws that
            // it must not get.
            Err(PipelineError::NoEmulation { .. } | PipelineError::Shader(_)) => {}
            emulated => return emulated,
        }
    }

    let layout = device.create_pipeline_layout(layout);
    let native = wgpu::RenderPipelineDescriptor {
        layout: Some(&layout),
        ..desc.clone()
    };
    match PipelineState::new(Arc::clone(&context), &native, assembly, options) {
        Ok(mut shared) => {
            shared.tessellator = Tessellator::Native(TessellatorMode::new(&stages));
            Ok(shared.into_pipeline())
        }
        Err(PipelineError::MissingFeature {
            feature: Features::TESSELLATION,
            ..
        }) if may_emulate => emulate("the device has none"),
        Err(PipelineError::Unsupported { feature, .. }) if may_emulate => {
            emulate(&format!("the device lacks {feature}"))
        }
        Err(error) => Err(error),
    }
}
