//! A pipeline with restart should be wgpu's own type, so that passes and bundles take it as it is.
//! These functions create one. A wgpu pass has no command for dynamic restart, so a dynamic pipeline
//! has a handle for each setting.

use super::{native, wgpu};
use crate::assembly::{Assembly, Features, PipelineError, Restart};

/// `Device::create_render_pipeline`, with `assembly` in place of the descriptor's `topology` and
/// `strip_index_format`. The pipeline works in passes and bundles, with either index format.
///
/// The device must come from [`request_device`](super::request_device) on Vulkan, with the
/// [`Features`] that `assembly` needs. The error names one that is missing.
///
/// What wgpu refuses goes to its error scopes or its handler as usual, which by default panics. It
/// is then also returned as [`PipelineError::Rejected`].
///
/// For [`Restart::Dynamic`], call [`create_dynamic_pipeline`].
pub fn create_render_pipeline(
    device: &wgpu::Device,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
    assembly: &Assembly<'_>,
) -> Result<wgpu::RenderPipeline, PipelineError> {
    if assembly.restart == Restart::Dynamic {
        return Err(PipelineError::WrongFunction {
            call: "create_dynamic_pipeline",
        });
    }
    let [pipeline, _] = native::create(device, desc, assembly)?;
    Ok(pipeline)
}

/// Two handles to one pipeline of the driver's. Setting one of them also sets restart.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct DynamicPipeline([wgpu::RenderPipeline; 2]);

impl DynamicPipeline {
    /// The handle to pass to `set_pipeline`, with restart on or off. It can be cloned, and outlive
    /// `self`.
    pub fn handle(&self, restart: bool) -> &wgpu::RenderPipeline {
        &self.0[usize::from(restart)]
    }

    /// One pipeline under both settings.
    pub(super) fn fixed(pipeline: wgpu::RenderPipeline) -> Self {
        Self([pipeline.clone(), pipeline])
    }
}

/// [`create_render_pipeline`] for [`Restart::Dynamic`]. The device needs the topology's restart
/// feature.
///
/// Without [`Features::DYNAMIC_RESTART`] the handles are two static pipelines, which draw the same.
/// The same holds with `layout: None`, where each has its own derived layout.
///
/// The label names the driver's pipeline. While wgpu passes labels to the driver, as in debug
/// builds, its own messages about draws do not show it.
#[doc(alias = "vkCmdSetPrimitiveRestartEnable")]
pub fn create_dynamic_pipeline(
    device: &wgpu::Device,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
    assembly: &Assembly<'_>,
) -> Result<DynamicPipeline, PipelineError> {
    if assembly.restart != Restart::Dynamic {
        return Err(PipelineError::WrongFunction {
            call: "create_render_pipeline",
        });
    }
    let platform = native::platform(device).ok_or(PipelineError::ForeignDevice)?;
    let features = platform.features.unwrap_or_default();
    let [off, on] =
        [Restart::Off, Restart::On].map(|restart| assembly.clone().with_restart(restart));
    on.validate_input(features)
        .map_err(|error| error.on_adapter(platform.offered))?;
    let handles = if features.contains(Features::DYNAMIC_RESTART) && desc.layout.is_some() {
        native::create(device, desc, assembly)?
    } else {
        [
            create_render_pipeline(device, desc, &off)?,
            create_render_pipeline(device, desc, &on)?,
        ]
    };
    Ok(DynamicPipeline(handles))
}
