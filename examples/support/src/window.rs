//! A window that is redrawn until it is closed.

use std::sync::Arc;
use std::time::Instant;

use winit::application::ApplicationHandler;
use winit::dpi::PhysicalSize;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::window::{Window, WindowId};

use crate::Result;

/// Draws a frame of a size in pixels, at a time in seconds.
pub type Frame<'a> = Box<dyn FnMut([u32; 2], f32) -> Result<()> + 'a>;

/// Opens the window, and closes it after `frames` if that is given.
pub fn run<'a>(
    title: &str,
    size: [u32; 2],
    frames: Option<u32>,
    start: impl FnOnce(Arc<Window>) -> Result<Frame<'a>>,
) -> Result<()> {
    let mut app = App {
        title,
        size,
        frames,
        start: Some(start),
        open: None,
        began: Instant::now(),
        result: Ok(()),
    };
    EventLoop::new()?.run_app(&mut app)?;
    app.result
}

struct App<'a, 't, S> {
    title: &'t str,
    size: [u32; 2],
    frames: Option<u32>,
    start: Option<S>,
    open: Option<(Frame<'a>, Arc<Window>)>,
    began: Instant,
    result: Result<()>,
}

impl<'a, S: FnOnce(Arc<Window>) -> Result<Frame<'a>>> ApplicationHandler for App<'a, '_, S> {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        let Some(start) = self.start.take() else {
            return;
        };
        let attributes = Window::default_attributes()
            .with_title(self.title)
            .with_inner_size(PhysicalSize::<u32>::from(self.size));
        let window = events.create_window(attributes).map(Arc::new);
        self.result = window.map_err(Into::into).and_then(|window| {
            self.open = Some((start(Arc::clone(&window))?, window));
            Ok(())
        });
        if self.result.is_err() {
            events.exit();
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        match (event, &mut self.open) {
            (WindowEvent::CloseRequested, _) => events.exit(),
            (WindowEvent::RedrawRequested, Some((frame, window))) if !events.exiting() => {
                let size: [u32; 2] = window.inner_size().into();
                if !size.contains(&0) {
                    self.result = frame(size, self.began.elapsed().as_secs_f32());
                    self.frames = self.frames.map(|left| left.saturating_sub(1));
                }
                if self.result.is_err() || self.frames == Some(0) {
                    events.exit();
                }
                window.request_redraw();
            }
            _ => {}
        }
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        // A surface must go before its connection to the display does.
        self.open = None;
    }
}
