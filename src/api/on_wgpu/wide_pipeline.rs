//! Plots, maps and CAD models need lines that are wider than a pixel, and every project that expands its
//! own meets the same faults at the near plane. `create_wide_pipeline` gives them Vulkan's wide lines and
//! large points, from their own WGSL.

use super::context::Context;
use super::pipeline::DynamicPipeline;
use super::portable::{PipelineState, PortablePipeline};
use super::tessellator::Tessellator;
use super::wgpu;
use super::wide::WidePipeline;
use crate::assembly::{Assembly, PipelineError, WideOptions};
use crate::portable::{PortableOptions, WideShape};

/// Like [`create_portable_pipeline`](super::create_portable_pipeline), but lines and points have a width
/// in pixels. Prepare its batches with [`Prepared::prepare_wide`](super::Prepared::prepare_wide).
///
/// The pipeline's layout is made from `layout`, and **`desc.layout` is ignored**. The pipeline needs one
/// bind group that `layout` leaves free, and storage buffers in the vertex stage, which WebGL2 lacks.
/// [The manual](crate::manual::lines) has an example and the rules.
#[doc(alias("vkCmdSetLineWidth", "glLineWidth", "glPointSize", "polyline"))]
pub fn create_wide_pipeline(
    device: &wgpu::Device,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
    layout: &wgpu::PipelineLayoutDescriptor<'_>,
    assembly: &Assembly<'_>,
    options: &PortableOptions,
    wide: &WideOptions<'_>,
) -> Result<PortablePipeline, PipelineError> {
    let context = Context::of(device);
    let (shape, route_config) = WideShape::new(assembly, options, wide, context.platform)?;
    let (wide, drawing) = WidePipeline::new(device, desc, layout, assembly, wide, shape)?;
    let state = PipelineState {
        context,
        route_config,
        handles: DynamicPipeline::fixed(drawing),
        tessellator: Tessellator::None,
        wide: Some(wide),
    };
    Ok(state.into_pipeline())
}
