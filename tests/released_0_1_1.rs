//! A program against 0.1.1. It names each public item that `released.rs` lacks, and must never change.
#![allow(dead_code, clippy::type_complexity)]

use std::ops::Range;

use wgpu_restart::*;

const OPTIONS: PortableOptions = PortableOptions::new(IndexFormat::Uint8)
    .with_further_format(IndexFormat::Uint16)
    .without_largest_index()
    .with_tessellation_budget(1 << 40);
const COUNTED: Draws<'_, ()> = Draws::IndirectCount {
    buffer: &(),
    offset: 0u64,
    count_buffer: &(),
    count_offset: 0u64,
    max_count: 1u32,
    max_indices: 3u32,
};
const BATCH: Batch<'_, ()> = Batch::new(Indices::None, COUNTED)
    .with_index_format(IndexFormat::Uint16)
    .with_patch_bounds(4u32, 1u32);
const STAGES: Tessellation<'_> = Tessellation::new("").with_output_points("point");
const VARIANTS: (Route, ShaderErrorKind) = (Route::Emulated, ShaderErrorKind::ReservedName);

#[test]
fn the_features_keep_their_values_outside_all() {
    let flags = [
        Features::DYNAMIC_TOPOLOGY,
        Features::DYNAMIC_PATCH_SIZE,
        Features::RESTART_VALUE,
    ];
    assert_eq!(flags.map(|flag| flag.bits()), [1 << 9, 1 << 10, 1 << 11]);
    assert!(!flags.iter().any(|&flag| Features::all().contains(flag)));
}

fn dynamic(assembly: Assembly<'_>, limits: Limits) -> (Assembly<'_>, bool) {
    let assembly = assembly.with_dynamic_topology().with_dynamic_patch_size();
    (assembly, limits.unrestricted_topology)
}

fn pipeline_errors(error: PipelineError) {
    use PipelineError::*;
    match error {
        DriverDefect { field, defect, .. } => _ = [field, defect, ""],
        MissingFeature {
            adapter_lacks_it, ..
        } => _ = [adapter_lacks_it, true],
        NoEmulation { cause, remedy, .. } => _ = ([cause, String::new()], [remedy, ""]),
        NotDynamic { field, cause, .. } => _ = [field, cause, ""],
        NoWgslStages => {}
        _ => {}
    }
}

fn draw_errors(error: DrawError) {
    use DrawError::*;
    match error {
        DriverDefect { field, defect, .. } => _ = [field, defect, ""],
        MissingFeature {
            adapter_lacks_it, ..
        } => _ = [adapter_lacks_it, true],
        NoGpuRewrite { cause, .. } => _ = [cause, String::new()],
        PatchSize {
            control_points,
            limit,
            ..
        } => _ = [control_points, limit, 0u32],
        PipelineMismatch { field, .. } => _ = [field, ""],
        RestartValue { value, format, .. } => {
            _ = ([value, 0u32], [format, crate::IndexFormat::Uint8])
        }
        TopologyChange { from, to, rule, .. } => _ = ([from, to, Topology::LineList], [rule, ""]),
        MissingBounds | MissingResources => {}
        _ => {}
    }
}

macro_rules! fronts {
    ($($feature:literal $wgpu:ident $safe:ident $hal:ident;)*) => {$(
        #[cfg(feature = $feature)]
        mod $safe {
            use ::$wgpu as wgpu;
            use wgpu_restart::{$hal as raw, $safe as safe};

            use super::*;

            type Encoder = wgpu::hal::vulkan::CommandEncoder;
            type Done = Result<(), DrawError>;

            fn record<'a>(to: &mut impl safe::Recorder<'a>, prepared: &'a safe::Prepared, pipeline: &'a safe::PortablePipeline) -> Done {
                let bound: safe::Bound<'a> = prepared.bind(to, pipeline)?;
                bound.draw(to, ..).and(bound.draw(to, 0u32..=1))
            }

            fn on_wgpu<'a>(pass: &mut wgpu::RenderPass, bundle: &mut wgpu::RenderBundleEncoder<'a>, prepared: &'a safe::Prepared, pipeline: &'a safe::PortablePipeline) -> Done {
                let _: fn(&wgpu::Device, &wgpu::RenderPipelineDescriptor, &wgpu::PipelineLayoutDescriptor, &Assembly, &PortableOptions) -> Result<safe::PortablePipeline, PipelineError> = safe::create_patch_pipeline;
                let _: fn(&mut safe::Prepared, &mut wgpu::CommandEncoder, &safe::PortablePipeline, &Batch<wgpu::Buffer>, fn(&mut wgpu::RenderPass, u32)) -> Done = safe::Prepared::prepare_with;
                let _: fn(&safe::Prepared) -> u64 = safe::Prepared::revision;
                record(pass, prepared, pipeline).and(record(bundle, prepared, pipeline))
            }

            #[allow(clippy::extra_unused_lifetimes)]
            fn on_hal<'a>() {
                let _: unsafe fn(&raw::Commands, &mut Encoder, Topology, Topology, bool) -> Done = raw::Commands::set_topology;
                let _: unsafe fn(&raw::Commands, &mut Encoder, u32) -> Done = raw::Commands::set_patch_size;
                let _: unsafe fn(&raw::Commands, &mut Encoder, IndexFormat, u32) -> Done = raw::Commands::set_restart_value;
                let _: unsafe fn(&'a raw::Prepared, &mut Encoder, &'a raw::PortablePipeline) -> Result<raw::Bound<'a>, DrawError> = raw::Prepared::bind;
                let _: unsafe fn(&raw::Bound<'a>, &mut Encoder, Range<u32>) -> Done = raw::Bound::draw;
            }
        }
    )*};
}

fronts! {
    "wgpu-29" wgpu_29 wgpu29 hal29;
    "wgpu-30" wgpu_30 wgpu30 hal30;
    "wgpu-31" wgpu wgpu31 hal31;
}
