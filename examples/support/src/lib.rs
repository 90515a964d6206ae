//! What the examples, tests and benchmarks share. Each uses a part of it.
#![allow(dead_code, unused_imports, unused_macros)]

#[cfg(target_family = "wasm")]
pub mod browser;
pub mod messages;

use std::fs::File;
use std::io::BufWriter;
use std::path::Path;
use std::process::ExitCode;

use wgpu_restart::{DeviceRequest, Features};

pub type Result<T, E = Box<dyn std::error::Error>> = std::result::Result<T, E>;

/// Declares the items in a module `v29`, `v30` or `v31` for each major that is enabled. There
/// `wgpu`, `restart` and `restart_hal` name that major's crate and our two fronts for it.
macro_rules! for_each_major {
    ($($item:item)*) => {
        #[cfg(feature = "wgpu-29")]
        $crate::support::major!(v29 wgpu_29 wgpu29 hal29 {} $($item)*);
        #[cfg(feature = "wgpu-30")]
        $crate::support::major!(v30 wgpu_30 wgpu30 hal30 {} $($item)*);
        $crate::support::major!(v31 wgpu wgpu31 hal31 { texture_binding_view_dimension: None } $($item)*);
    };
}

macro_rules! major {
    ($name:ident $wgpu:ident $safe:ident $hal:ident { $($new_fields:tt)* } $($item:item)*) => {
        #[path = "."]
        #[allow(unused_imports, clippy::duplicate_mod)]
        pub mod $name {
            pub use ::$wgpu as wgpu;
            #[cfg(not(target_family = "wasm"))]
            pub use wgpu_restart::$hal as restart_hal;
            pub use wgpu_restart::$safe as restart;

            pub const TEXTURE: wgpu::TextureDescriptor<'static> = wgpu::TextureDescriptor {
                label: None,
                size: wgpu::Extent3d { width: 1, height: 1, depth_or_array_layers: 1 },
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D2,
                format: wgpu::TextureFormat::Rgba8Unorm,
                usage: wgpu::TextureUsages::RENDER_ATTACHMENT.union(wgpu::TextureUsages::COPY_SRC),
                view_formats: &[],
                $($new_fields)*
            };

            $($item)*
        }
    };
}
pub(crate) use {for_each_major, major};

for_each_major! {
    pub mod gpu;
}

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
    .union(Features::RESTART_VALUE);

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
            "vulkan-1.3" => Features::empty(),
            _ => {
                let known = "list-restart, patch-restart, dynamic-restart, u8, multi-draw, fans, tessellation, geometry, restart-index or vulkan-1.3";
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
pub fn save_png(path: &Path, [width, height]: [u32; 2], rgba: &[u8]) -> Result<()> {
    let file = File::create(path).map_err(|error| format!("{}: {error}", path.display()))?;
    let mut encoder = png::Encoder::new(BufWriter::new(file), width, height);
    encoder.set_color(png::ColorType::Rgba);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(rgba)?;
    writer.finish()?;
    println!("wrote {}", path.display());
    Ok(())
}
