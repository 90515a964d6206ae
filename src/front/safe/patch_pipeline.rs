//! Pipelines that draw patches with or without a tessellator.

use std::sync::Arc;

use super::context::Context;
use super::pipeline::DynamicPipeline;
use super::portable::{PortablePipeline, Shared};
use super::tessellator::{Emulator, Tessellator};
use super::wgpu;
use crate::assembly::{Assembly, Capabilities, Features, PipelineError};
use crate::portable::{Fallback, PortableOptions, Recipe};
use crate::tessellator::Subdivision;

/// Like [`create_portable_pipeline`](super::create_portable_pipeline) for patches with WGSL stages,
/// but where the device has no tessellator, it emulates one. Prepare its batches with
/// [`Prepared::prepare_with`](super::Prepared::prepare_with).
///
/// The pipeline's layout is made from `layout`, and **`desc.layout` is ignored**. The emulation
/// needs one bind group that `layout` leaves free, and compute shaders. [`Fallback::Force`] emulates
/// on every device, and [`Fallback::Forbid`] on none.
pub fn create_patch_pipeline(
    device: &wgpu::Device,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
    layout: &wgpu::PipelineLayoutDescriptor<'_>,
    assembly: &Assembly<'_>,
    options: &PortableOptions,
) -> Result<PortablePipeline, PipelineError> {
    let context = Context::of(device);
    let stages = assembly.tessellation.ok_or(PipelineError::NoWgslStages)?;
    let obstacle = match options.fallback {
        Fallback::Force => "that is forced".to_owned(),
        _ => {
            let layout = device.create_pipeline_layout(layout);
            let desc = wgpu::RenderPipelineDescriptor {
                layout: Some(&layout),
                ..desc.clone()
            };
            match Shared::new(Arc::clone(&context), &desc, assembly, options) {
                Ok(mut shared) => {
                    shared.tessellator = Tessellator::Native(Subdivision::new(&stages));
                    return Ok(shared.into_pipeline());
                }
                Err(error)
                    if options.fallback == Fallback::Forbid
                        || assembly.spirv != Default::default() =>
                {
                    return Err(error);
                }
                Err(PipelineError::MissingFeature {
                    feature: Features::TESSELLATION,
                    ..
                }) => "the device has none".to_owned(),
                Err(PipelineError::Unsupported { feature, .. }) => {
                    format!("the device lacks {feature}")
                }
                Err(error) => return Err(error),
            }
        }
    };
    assembly.validate(&Capabilities::emulated(), false)?;
    let recipe = Recipe::rewriting(assembly, options, context.platform)?;
    let (emulator, drawing) = Emulator::new(&context, desc, layout, assembly, &stages)?;
    log::info!(
        "pipeline '{}' emulates the tessellator: {obstacle}",
        desc.label.unwrap_or_default()
    );
    let shared = Shared {
        context,
        recipe,
        handles: DynamicPipeline::fixed(drawing),
        tessellator: Tessellator::Emulated(Box::new(emulator)),
    };
    Ok(shared.into_pipeline())
}
