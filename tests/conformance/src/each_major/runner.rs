//! Finds and describes adapters, and runs cases or modes on one.

#[cfg(not(target_family = "wasm"))]
use support::{Result, messages};
use wgpu::DownlevelFlags as Flags;

use super::gpu::Gpu;
#[cfg(not(target_family = "wasm"))]
use super::{gpu, raw};
use super::{judge, modes, restart, stream, tessellator, wgpu, wide};
use crate::mode::Tessellator;
use crate::options::{DrawKind, Path};
use crate::work::{Adapter, Device, Event, Listener, STREAM, Subject, Work};
use crate::{Progress, Tally};

#[cfg(not(target_family = "wasm"))]
fn enumerate(backend: &str) -> Vec<wgpu::Adapter> {
    let backends = wgpu::Backends::from_comma_list(backend);
    pollster::block_on(gpu::instance(backends).enumerate_adapters(backends))
}

/// The adapters of a backend, in the order of their numbers.
#[cfg(not(target_family = "wasm"))]
pub fn adapters(backend: &str) -> Vec<Adapter> {
    enumerate(backend).iter().map(describe).collect()
}

/// Runs on the adapter of this number, or else on the one that wgpu prefers.
#[cfg(not(target_family = "wasm"))]
pub fn open_and_run(
    backend: &str,
    number: Option<usize>,
    work: &Work,
    listener: Listener<'_>,
) -> Result<Tally> {
    let adapter = match number {
        Some(number) => enumerate(backend).into_iter().nth(number).ok_or_else(|| {
            format!("--adapter: {backend} has no adapter {number}; `--adapters` lists them")
        })?,
        None => gpu::adapter(&gpu::instance(wgpu::Backends::from_comma_list(backend)))
            .map_err(|error| format!("{error}, and `--report` tries every backend"))?,
    };
    if backend == "vulkan"
        && !raw::is_validated(&adapter)
        && std::env::var("WGPU_VALIDATION").is_ok_and(|value| value != "0")
    {
        return Err("WGPU_VALIDATION is set, and the validation layer is missing".into());
    }
    // Backends log an error for each thing that they try and do without, as another vendor's driver.
    messages::take_errors();
    let gpu = judge::open(adapter, &work.options)?;
    let mut tally = pollster::block_on(run(&gpu, work, listener));
    // The layer reports leaks when the device is destroyed.
    drop(gpu);
    tally.note_late_errors();
    Ok(tally)
}

pub async fn run(gpu: &Gpu, work: &Work, listener: Listener<'_>) -> Tally {
    listener(Event::Opened(describe_device(gpu)));
    let mut tally = Tally::default();
    if let Some(reason) = reason_to_skip(gpu, work) {
        tally.skip(reason, work.subject.count());
        return tally;
    }
    let progress: Progress<'_> = &|name, tally| {
        let (name, tally) = (name.to_owned(), tally.clone());
        listener(Event::Begins { name, tally })
    };
    let (modes, tessellator) = match &work.subject {
        Subject::Cases(cases) => {
            let painter = judge::painter(gpu, work.options.api);
            return judge::run_with(gpu, painter, cases, &work.options, progress).await;
        }
        Subject::Modes(modes, tessellator) => (modes, *tessellator),
        Subject::Pictures(names) => {
            let has_storage =
                (gpu.adapter.get_downlevel_capabilities().flags).contains(Flags::VERTEX_STORAGE);
            for &name in names {
                progress(name, &tally);
                match name {
                    STREAM => tally.note(name, stream::check(gpu).await),
                    _ if has_storage => tally.note(name, wide::check(gpu, name).await),
                    _ => tally.skip("no storage buffers in the vertex stage", 1),
                }
            }
            return tally;
        }
    };
    for mode in modes {
        progress(&mode.name(), &tally);
        let outcome = match tessellator {
            Some(Tessellator::Native) => tessellator::check(gpu, mode).await,
            _ => modes::check(gpu, mode, tessellator, &crate::mesh::references(mode)).await,
        };
        tally.note(&mode.name(), outcome);
    }
    tally
}

/// Why none of the work can run. This goes by what the adapter says, and not by the library's
/// refusals, as a shader that fails to compile is refused too.
fn reason_to_skip(gpu: &Gpu, Work { subject, options }: &Work) -> Option<&'static str> {
    let flags = gpu.adapter.get_downlevel_capabilities().flags;
    let no_compute = (!flags.contains(Flags::COMPUTE_SHADERS | Flags::INDIRECT_EXECUTION))
        .then_some("no compute shaders with indirect draws");
    match subject {
        Subject::Cases(_) => {
            let format = gpu.adapter.get_texture_format_features(judge::FORMAT);
            if !(format.allowed_usages).contains(wgpu::TextureUsages::RENDER_ATTACHMENT) {
                return Some("no targets of 16-bit floats");
            }
            let is_indirect = matches!(options.draw, DrawKind::Indirect | DrawKind::Count);
            no_compute.filter(|_| is_indirect || options.path == Path::Gpu)
        }
        Subject::Pictures(_) => None,
        Subject::Modes(_, Some(Tessellator::Native)) => tessellator::reason_to_skip(gpu),
        Subject::Modes(_, Some(Tessellator::Captured)) => no_compute,
        Subject::Modes(..) => no_compute.or((!flags.contains(Flags::FRAGMENT_WRITABLE_STORAGE))
            .then_some("no storage buffers in the fragment stage")),
    }
}

fn describe(adapter: &wgpu::Adapter) -> Adapter {
    let info = adapter.get_info();
    Adapter {
        name: info.name,
        backend: info.backend.to_string(),
        kind: format!("{:?}", info.device_type),
        ids: [info.vendor, info.device],
        driver: format!("{} {}", info.driver, info.driver_info),
    }
}

fn describe_device(gpu: &Gpu) -> Device {
    #[cfg(not(target_family = "wasm"))]
    let is_validated = raw::is_validated(&gpu.adapter);
    #[cfg(target_family = "wasm")]
    let is_validated = false;
    let enabled = restart::capabilities(&gpu.device);
    let lacking = Flags::compliant() - gpu.adapter.get_downlevel_capabilities().flags;
    let (features, workarounds) = (gpu.device.features(), restart::workarounds(&gpu.device));
    Device {
        adapter: describe(&gpu.adapter),
        is_validated,
        features: format!("{:?}", enabled.features),
        limits: format!("{:?}", enabled.limits),
        wgpu_features: features.iter_names().map(|(name, _)| name.into()).collect(),
        downlevel: lacking.iter_names().map(|(name, _)| name.into()).collect(),
        workarounds: workarounds.into_iter().map(String::from).collect(),
    }
}
