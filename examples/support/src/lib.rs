//! The GPU set-up that examples, tests and benchmarks share.
//!
//! `gpu` and `raw` are for the newest major of wgpu. `v29` and `v30` have the same for theirs.

#[cfg(not(target_family = "wasm"))]
pub mod any_backend;
#[cfg(target_family = "wasm")]
pub mod browser;
mod each_major;
pub mod gpu;
pub mod messages;
#[cfg(not(target_family = "wasm"))]
pub mod window;

use std::process::ExitCode;

pub use each_major::captured;
#[cfg(not(target_family = "wasm"))]
pub use each_major::raw;
pub use wgpu;
#[cfg(not(target_family = "wasm"))]
pub use wgpu_restart::hal31 as restart_hal;
pub use wgpu_restart::wgpu31 as restart;
use wgpu_restart::{DeviceRequest, Features};

pub type Result<T, E = Box<dyn std::error::Error>> = std::result::Result<T, E>;

/// One pixel that can be drawn to and read back. The majors differ in the last fields.
macro_rules! texture {
    ($($new_fields:tt)*) => {
        wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width: 1, height: 1, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Rgba8Unorm,
            usage: wgpu::TextureUsages::RENDER_ATTACHMENT.union(wgpu::TextureUsages::COPY_SRC),
            view_formats: &[],
            $($new_fields)*
        }
    };
}

const TEXTURE: wgpu::TextureDescriptor<'static> = texture!(texture_binding_view_dimension: None);
/// How wgpu-hal takes the size of a vertex buffer.
#[cfg(not(target_family = "wasm"))]
type VertexBytes = u64;

macro_rules! older_major {
    ($name:ident, $feature:literal, $wgpu:ident, $safe:ident, $hal:ident) => {
        #[cfg(feature = $feature)]
        #[path = "."]
        pub mod $name {
            pub use wgpu_restart::{$hal as restart_hal, $safe as restart};
            pub use $wgpu as wgpu;

            const TEXTURE: wgpu::TextureDescriptor<'static> = texture!();
            type VertexBytes = wgpu::BufferSize;

            #[allow(clippy::duplicate_mod)]
            mod each_major;
            pub use each_major::*;
        }
    };
}
older_major!(v29, "wgpu-29", wgpu_29, wgpu29, hal29);
older_major!(v30, "wgpu-30", wgpu_30, wgpu30, hal30);

/// Runs an example's body. It fails on an error, also on one from the validation layer.
pub fn run(body: impl FnOnce() -> Result<()>) -> ExitCode {
    messages::listen();
    match body() {
        Ok(()) if messages::take_errors().is_empty() => ExitCode::SUCCESS,
        Ok(()) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

/// `Features::all` and those that are asked for by name.
pub const EVERY_FEATURE: Features = Features::all()
    .union(Features::DYNAMIC_TOPOLOGY)
    .union(Features::DYNAMIC_PATCH_SIZE)
    .union(Features::RESTART_VALUE)
    .union(Features::PROVOKING_VERTEX_LAST);

/// Asks for every feature but those in a list such as `u8,fans`.
pub fn request_without(list: &str) -> Result<DeviceRequest> {
    let names = || list.split(',').filter(|name| !name.is_empty());
    let mut features = EVERY_FEATURE;
    for name in names() {
        features -= match name {
            "list-restart" => Features::LIST_RESTART,
            "patch-restart" => Features::PATCH_RESTART,
            "dynamic-restart" => Features::DYNAMIC_RESTART,
            "u8" => Features::INDEX_UINT8,
            "multi-draw" => Features::MULTI_DRAW,
            "fans" => Features::TRIANGLE_FANS,
            "tessellation" => Features::TESSELLATION,
            "geometry" => Features::GEOMETRY,
            "restart-index" => Features::RESTART_VALUE,
            "provoking-vertex" => Features::PROVOKING_VERTEX_LAST,
            "vulkan-1.3" => Features::empty(),
            _ => {
                let known = "list-restart, patch-restart, dynamic-restart, u8, multi-draw, fans, tessellation, geometry, restart-index, provoking-vertex or vulkan-1.3";
                return Err(format!("--without: `{name}` is not {known}").into());
            }
        };
    }
    let request = DeviceRequest::new().with_optional(features);
    Ok(if names().any(|name| name == "vulkan-1.3") {
        request.without_vulkan_1_3()
    } else {
        request
    })
}

#[cfg(not(target_family = "wasm"))]
pub fn save_png(path: &std::path::Path, [width, height]: [u32; 2], rgba: &[u8]) -> Result<()> {
    let file =
        std::fs::File::create(path).map_err(|error| format!("{}: {error}", path.display()))?;
    let mut encoder = png::Encoder::new(std::io::BufWriter::new(file), width, height);
    encoder.set_color(png::ColorType::Rgba);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(rgba)?;
    writer.finish()?;
    println!("wrote {}", path.display());
    Ok(())
}
