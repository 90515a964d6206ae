//! Making a pipeline takes far longer than a frame, and its shaders can change at any time. This
//! module makes one in the background, and makes it again when it is out of date.

use bevy::tasks::futures::check_ready;
use bevy::tasks::{AsyncComputeTaskPool, ConditionalSendFuture, Task, block_on};

use super::create::PipelineError;

pub(super) struct AsyncPipeline<T> {
    /// `None` until it is made, and after an error.
    pub ready: Option<T>,
    pub error: Option<String>,
    is_stale: bool,
    task: Option<Task<Result<T, PipelineError>>>,
}

impl<T> Default for AsyncPipeline<T> {
    fn default() -> Self {
        Self {
            ready: None,
            error: None,
            is_stale: true,
            task: None,
        }
    }
}

impl<T: Send + 'static> AsyncPipeline<T> {
    /// What a pipeline depends on is known only once it has been composed, so one that is missing
    /// is tried again after any change.
    pub fn shaders_changed(&mut self, its_own: bool) {
        self.is_stale |= its_own || self.ready.is_none() || self.task.is_some();
    }

    pub fn is_current(&self) -> bool {
        !self.is_stale && self.task.is_none()
    }

    /// The error of the last attempt, unless its shaders have changed since.
    pub fn current_error(&self) -> Option<&str> {
        self.error.as_deref().filter(|_| self.is_current())
    }

    /// Starts an attempt or takes its result. The old pipeline serves until then.
    pub fn advance<F>(&mut self, synchronous: bool, start: impl FnOnce() -> F)
    where
        F: ConditionalSendFuture<Output = Result<T, PipelineError>> + 'static,
    {
        let mut outcome = self.task.as_mut().and_then(check_ready);
        if self.task.is_none() && std::mem::take(&mut self.is_stale) {
            // A browser cannot block.
            if synchronous && !cfg!(target_family = "wasm") {
                outcome = Some(block_on(start()));
            } else {
                self.task = Some(AsyncComputeTaskPool::get().spawn(start()));
            }
        }
        let Some(outcome) = outcome else { return };
        self.task = None;
        (self.ready, self.error) = match outcome {
            Ok(made) => (Some(made), None),
            Err(PipelineError::NotLoaded) => (None, None),
            Err(PipelineError::Invalid(message)) => (None, Some(message)),
        };
    }
}
