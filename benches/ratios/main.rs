//! Each figure is a ratio to a baseline in the same run. Arguments choose sections by name.

mod batches;
mod by_hand;
mod capture;
mod commands;
mod compilers;
mod cpu;
mod draws;
mod emulation;
mod gpu_rewrite;
mod meshes;
mod pipelines;
mod stages;
mod streaming;
mod wide;

use std::process::ExitCode;
use std::time::Instant;

use scenes::machine_code;
use support::gpu::{self, Gpu};
use support::{Result, raw, restart_hal};
use wgpu_restart::{DeviceRequest, ProvokingVertex, Topology};

type Section = fn() -> Result<()>;

const SECTIONS: [(&str, Section); 13] = [
    ("cpu", cpu::run),
    ("streaming", streaming::run),
    ("commands", commands::run),
    ("pipelines", pipelines::run),
    ("gpu", gpu_rewrite::run),
    ("draws", draws::run),
    ("meshes", meshes::run),
    ("stages", stages::run),
    ("emulation", emulation::run),
    ("batches", batches::run),
    ("capture", capture::run),
    ("wide", wide::run),
    ("first-frame", emulation::first_frame),
];

/// These need Debian's packages, and run only when they are named.
const VENDORS: [(&str, Section); 4] = [
    ("radv", compilers::on_radv),
    ("honeykrisp", || compilers::emulation("honeykrisp")),
    ("nvk", || compilers::emulation("nvk")),
    ("turnip", || compilers::emulation("turnip")),
];

/// What both rewrites do for OpenGL's primitives and its provoking vertex.
const LEGACY: [(Topology, ProvokingVertex); 7] = [
    (Topology::QuadList, ProvokingVertex::First),
    (Topology::QuadList, ProvokingVertex::Last),
    (Topology::QuadStrip, ProvokingVertex::First),
    (Topology::QuadStrip, ProvokingVertex::Last),
    (Topology::Polygon, ProvokingVertex::First),
    (Topology::TriangleStrip, ProvokingVertex::Last),
    (Topology::TriangleList, ProvokingVertex::Last),
];

/// The least that a pipeline needs. Nothing that it draws covers a pixel.
const SHADER: &str = "
@vertex fn vertex(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f { return vec4f(f32(i % 2u) * 1e-4, f32(i % 3u) * 1e-4, 0, 1); }
@fragment fn fragment() -> @location(0) vec4f { return vec4f(1); }";

fn main() -> ExitCode {
    support::run(|| {
        if let Ok(variant) = std::env::var(commands::COUNTED) {
            return commands::run_counted(variant.parse()?);
        }
        if let Ok(job) = std::env::var(machine_code::JOB) {
            return compilers::compile(&job);
        }
        let chosen: Vec<String> = std::env::args()
            .skip(1)
            .filter(|argument| !argument.starts_with('-'))
            .collect();
        let vendors = VENDORS.into_iter().filter(|_| !chosen.is_empty());
        for (name, section) in SECTIONS.into_iter().chain(vendors) {
            if chosen.is_empty() || chosen.iter().any(|other| other == name) {
                println!("\n{name}");
                section()?;
            }
        }
        Ok(())
    })
}

/// A device with every feature of ours, and a stock one on the same adapter.
fn devices() -> Result<[Gpu; 2]> {
    let adapter = gpu::adapter(&gpu::instance(wgpu::Backends::VULKAN))?;
    let info = adapter.get_info();
    println!(
        "  on {} {}, validation {}",
        info.name,
        info.driver_info,
        if raw::is_validated(&adapter) {
            "ON"
        } else {
            "off"
        }
    );
    let stock = pollster::block_on(adapter.request_device(&gpu::device_descriptor(&adapter)))?;
    Ok([
        Gpu::open(
            adapter.clone(),
            &DeviceRequest::new().with_optional(support::EVERY_FEATURE),
        )?,
        Gpu::new(adapter, stock),
    ])
}

fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    std::hint::black_box(work());
    start.elapsed().as_secs_f64()
}

/// The median time of each contestant. They take turns, so that a busy moment costs them alike.
fn race<const N: usize>(rounds: usize, contestants: [&mut dyn FnMut() -> f64; N]) -> [f64; N] {
    let mut times: [Vec<f64>; N] = std::array::from_fn(|_| Vec::new());
    for round in 0..rounds {
        for turn in (0..N).map(|turn| (turn + round) % N) {
            times[turn].push(contestants[turn]());
        }
    }
    times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[rounds / 2]
    })
}

/// Prints a figure beside its baseline, and whether the ratio is at most `target`.
fn report(work: &str, unit: &str, [ours, baseline]: [f64; 2], target: Option<f64>) {
    let ratio = ours / baseline;
    let verdict = target.map_or(String::new(), |target| {
        format!(
            "target {target:.2}: {}",
            if ratio <= target { "met" } else { "MISSED" }
        )
    });
    println!("  {work:<62} {ours:>9.3} / {baseline:>9.3} {unit:<9} = {ratio:>6.3}  {verdict}");
}
