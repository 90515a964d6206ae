//! Tessellated patches with restart in an eframe app, behind the feature `primitive-restart`.
//!
//! `--no-restart`, `--emulated` and `--level N` set the controls, and `--frames N` quits after so
//! many frames. `--no-tessellator` opens the device as if it had none.

#[cfg(feature = "primitive-restart")]
mod patches;

use eframe::egui;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Clone, Copy)]
struct Controls {
    level: f32,
    restart: bool,
    emulated: bool,
}

struct App {
    controls: Controls,
    frames_left: Option<u32>,
}

fn main() -> Result<()> {
    env_logger::init();
    let has = |flag: &str| std::env::args().any(|argument| argument == flag);
    let value = |flag: &str| {
        std::env::args()
            .skip_while(|argument| argument != flag)
            .nth(1)
    };
    let app = App {
        controls: Controls {
            level: value("--level").map_or(Ok(16.0), |level| level.parse())?,
            restart: !has("--no-restart"),
            emulated: has("--emulated"),
        },
        frames_left: value("--frames").map(|count| count.parse()).transpose()?,
    };
    let options = eframe::NativeOptions {
        viewport: egui::ViewportBuilder::default().with_inner_size([640.0, 640.0]),
        #[cfg(feature = "primitive-restart")]
        wgpu_options: pollster::block_on(patches::configuration(has("--no-tessellator")))?,
        ..Default::default()
    };
    let create = Box::new(
        |_context: &eframe::CreationContext<'_>| -> Result<Box<dyn eframe::App>> {
            #[cfg(feature = "primitive-restart")]
            patches::install(
                _context
                    .wgpu_render_state
                    .as_ref()
                    .ok_or("eframe is not on wgpu")?,
            )?;
            Ok(Box::new(app))
        },
    );
    Ok(eframe::run_native("wgpu-restart", options, create).map_err(|error| error.to_string())?)
}

impl eframe::App for App {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        egui::CentralPanel::default().show(ui, |ui| {
            ui.horizontal(|ui| {
                ui.add(egui::Slider::new(&mut self.controls.level, 1.0..=32.0).text("level"));
                ui.checkbox(&mut self.controls.restart, "restart");
                ui.radio_value(&mut self.controls.emulated, false, "native if possible");
                ui.radio_value(&mut self.controls.emulated, true, "emulated");
            });
            #[cfg(feature = "primitive-restart")]
            patches::show(ui, self.controls);
            #[cfg(not(feature = "primitive-restart"))]
            ui.label("The patches need the feature `primitive-restart`.");
        });
        match &mut self.frames_left {
            Some(0) => ui.send_viewport_cmd(egui::ViewportCommand::Close),
            Some(left) => {
                *left -= 1;
                ui.request_repaint();
            }
            None => {}
        }
    }
}
