//! Bicubic Bézier patches on wgpu-hal, with tessellation stages in WGSL.
//!
//! Each half of the picture is one indexed draw of a patch list with restart. The right one has a
//! marker written over the last index of one patch, which removes that patch in place.
//!
//! Only safe wgpu can emulate a tessellator, so `portable` draws where Vulkan has none.

mod context;
mod export;
mod file;
mod model;
mod output;
mod portable;
mod renderer;
mod scene;

use std::path::PathBuf;
use std::process::ExitCode;

use lexopt::prelude::*;
use model::Model;
use support::window;

const SIZE: [u32; 2] = [1280, 640];
const USAGE: &str = "\
usage: patches [FILE] [--out PNG] [--window [--frames N]] [--without FEATURE,...]
       patches [FILE] --export OBJ [--level N]

FILE starts with the number of patches. In the .bpt form, each patch is then a line `3 3` and
16 lines of x y z. In Newell's, each is a line of 16 indices from 1, and the number of points and
a line of x y z for each follow. Commas or spaces separate numbers, and # starts a comment.
Without FILE, a vase is drawn.
`--without patch-restart` hides that feature, so that the indices are rewritten.
`--without tessellation` emulates the tessellator, as on a device that has none.
`--export` writes the mesh with its normals, in the file's own coordinates. Each edge of a patch
has N equal segments: 1 to 64, and 16 unless it is given.";

fn main() -> ExitCode {
    support::run(|| {
        let (mut file, mut out): (Option<PathBuf>, PathBuf) = (None, "patches.png".into());
        let (mut window, mut frames, mut without) = (false, None, String::new());
        let (mut export, mut level): (Option<PathBuf>, Option<u32>) = (None, None);
        let mut parser = lexopt::Parser::from_env();
        while let Some(argument) = parser.next()? {
            match argument {
                Long("out") => out = parser.value()?.into(),
                Long("export") => export = Some(parser.value()?.into()),
                Long("level") => level = Some(parser.value()?.parse()?),
                Long("window") => window = true,
                Long("frames") => frames = Some(parser.value()?.parse()?),
                Long("without") => without = parser.value()?.string()?,
                Long("help") | Short('h') => {
                    println!("{USAGE}");
                    return Ok(());
                }
                Value(path) if file.is_none() => file = Some(path.into()),
                other => return Err(format!("{}\n{USAGE}", other.unexpected()).into()),
            }
        }
        match level {
            _ if window && export.is_some() => {
                return Err("--export opens no window; leave out --window".into());
            }
            Some(_) if export.is_none() => return Err("--level is for --export; add that".into()),
            Some(level @ (0 | 65..)) => {
                return Err(format!("--level: it is {level}; give 1 to 64").into());
            }
            _ => {}
        }
        let model = match file {
            Some(path) => {
                let read = std::fs::read(&path).map_err(|error| error.to_string());
                read.and_then(|bytes| file::parse(&bytes))
                    .map_err(|error| format!("{}: {error}", path.display()))?
            }
            None => Model::vase(),
        };
        let request = support::request_without(&without)?;
        if let Some(path) = export {
            let level = level.unwrap_or(scene::LEVEL);
            return export::to_obj(&path, &model.facing_outwards(), level, &request);
        }
        let model = model.normalized();
        let on_hal =
            !without.split(',').any(|name| name == "tessellation") && context::has_tessellator();
        if window {
            let start = if on_hal {
                output::to_window
            } else {
                portable::to_window
            };
            window::run("patches", SIZE, frames, |window| {
                start(window, &model, &request)
            })
        } else {
            let draw = if on_hal {
                output::to_pixels
            } else {
                portable::to_pixels
            };
            support::save_png(&out, SIZE, &draw(SIZE, &model, &request)?)
        }
    })
}
