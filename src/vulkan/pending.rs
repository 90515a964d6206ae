//! The API knows a pipeline's `Assembly`, and the wrapped `vkCreateGraphicsPipelines` needs it, but
//! wgpu lies between them. Both run on one thread. So the task waits in a thread-local variable while
//! wgpu creates the pipeline.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use ash::vk;

use super::mapping::device_error;
use super::{Device, PipelineOverrides};
use crate::assembly::PipelineError;
use crate::spirv::strip_unused_layouts;

/// What to do in place of wgpu's `vkCreateGraphicsPipelines`.
pub(crate) enum Task {
    Override(PipelineOverrides),
    /// Create nothing, and return a handle with restart on for the pipeline of this live tagged handle.
    Share(vk::Pipeline),
    /// Create wgpu's own pipeline, whose shaders are this crate's. Clean up after a failure.
    OwnShaders,
}

struct Pending {
    device: vk::Device,
    task: Task,
    /// The live shader modules that wgpu has made meanwhile, with their code if the task needs it.
    modules: Vec<(vk::ShaderModule, Vec<u32>)>,
    outcome: Option<Result<vk::Pipeline, PipelineError>>,
}

thread_local! {
    static PENDING: Cell<Option<Box<Pending>>> = const { Cell::new(None) };
}

fn replace(pending: Option<Box<Pending>>) -> Option<Box<Pending>> {
    // While a thread ends, its slot may be gone. Then nothing is pending, and tasks fail.
    PENDING
        .try_with(|slot| slot.replace(pending))
        .ok()
        .flatten()
}

/// Runs `work` on the task that is pending for `device`. Calls that it makes find none.
fn with_pending<T>(device: vk::Device, work: impl FnOnce(&mut Pending) -> T) -> Option<T> {
    let mut pending = replace(None)?;
    let result = (pending.device == device).then(|| work(&mut pending));
    replace(Some(pending));
    result
}

/// Runs `create`, which has wgpu create one pipeline, with `task` pending. It also returns
/// the handle that wgpu got, or the failure, or `None` if wgpu never reached the driver.
pub(crate) fn intercept<T>(
    device: &Device,
    task: Task,
    create: impl FnOnce() -> T,
) -> (T, Option<Result<vk::Pipeline, PipelineError>>) {
    /// Withdraws the task on a panic too, so that it never reaches the next pipeline.
    struct Restore(Option<Box<Pending>>);
    impl Drop for Restore {
        fn drop(&mut self) {
            replace(self.0.take());
        }
    }

    let _outer = Restore(replace(Some(Box::new(Pending {
        device: device.driver.handle(),
        task,
        modules: Vec::new(),
        outcome: None,
    }))));
    let created = create();
    let Some(pending) = replace(None) else {
        return (created, None);
    };
    if !matches!(pending.outcome, Some(Ok(_))) {
        // wgpu-hal forgets the stages that it has compiled when it returns early.
        for (module, _) in pending.modules {
            // SAFETY: wgpu made this module for the failed pipeline, and has not destroyed it.
            unsafe { device.driver.destroy_shader_module(module, None) };
        }
    }
    (created, pending.outcome)
}

/// The code to give the driver in place of naga's, if this crate has written any of the shader.
pub(super) fn mend_shader(device: vk::Device, code: &[u32]) -> Option<Vec<u32>> {
    let is_ours = |pending: &mut Pending| match &pending.task {
        Task::Override(overrides) => overrides.needs_vertex_code(),
        Task::Share(_) => false,
        Task::OwnShaders => true,
    };
    with_pending(device, is_ours)?.then(|| strip_unused_layouts(code))?
}

pub(super) fn module_created(
    device: vk::Device,
    module: Result<vk::ShaderModule, vk::Result>,
    code: &[u32],
) {
    with_pending(device, |pending| match (module, &pending.task) {
        (Ok(module), Task::Override(overrides)) if overrides.needs_vertex_code() => {
            pending.modules.push((module, code.to_vec()));
        }
        (Ok(module), _) => pending.modules.push((module, Vec::new())),
        (Err(result), _) => pending.outcome = Some(Err(device_error(result).into())),
    });
}

pub(super) fn module_destroyed(device: vk::Device, module: vk::ShaderModule) {
    with_pending(device, |pending| {
        pending.modules.retain(|(other, _)| *other != module);
    });
}

/// Carries out the pending task. If there is none, or if it fails, wgpu gets the plain pipeline
/// that it asked for: any error from the driver would make wgpu-core give up the device. The API
/// then drops that pipeline, and reports the failure.
///
/// # Safety
///
/// `cache` and `info` are valid for `vkCreateGraphicsPipelines` on `device`.
pub(super) unsafe fn create_pipeline(
    device: &Device,
    cache: vk::PipelineCache,
    info: &vk::GraphicsPipelineCreateInfo<'_>,
) -> Option<vk::Pipeline> {
    with_pending(device.driver.handle(), |pending| {
        if let Task::OwnShaders = pending.task {
            return None;
        }
        let work = AssertUnwindSafe(|| match &pending.task {
            // It is unknown which of the two was meant, so neither counts.
            _ if pending.outcome.is_some() => Err(PipelineError::NotApplied(
                "two pipelines were created in one call",
            )),
            // SAFETY: by the caller.
            Task::Override(overrides) => unsafe {
                overrides.create(device, cache, info, &pending.modules)
            },
            Task::Share(tagged) => Ok(device.tagged_handles.share(*tagged)),
            Task::OwnShaders => Err(PipelineError::NotApplied("there was nothing to apply")),
        });
        let outcome = catch_unwind(work).unwrap_or(Err(PipelineError::NotApplied(
            "overriding its state panicked",
        )));
        pending.outcome.insert(outcome).as_ref().ok().copied()
    })?
}
