//! A program against 0.1.2. It names each public item that the earlier ones lack, draws with them,
//! and must never change.
#![allow(dead_code, clippy::type_complexity)]

use support::{gpu, messages};
use wgpu_restart::*;

const BATCH: Batch<'_, ()> = Batch::new(Indices::None, Draws::Direct(&[]))
    .with_total_patches(1u32)
    .with_greatest_level(2u32);
const JOB: CaptureJob = CaptureJob::new(Draw::new(0..1, 0, 0..1), 0u32..9, 0u32..24)
    .with_group(1u32)
    .with_bindings(0u32);

#[test]
fn plain_data_keeps_its_values() {
    assert_eq!(Features::PROVOKING_VERTEX_LAST.bits(), 1 << 12);
    assert!(!Features::all().contains(Features::PROVOKING_VERTEX_LAST));
    let (first, last) = (ProvokingVertex::First, ProvokingVertex::Last);
    match ProvokingVertex::default() {
        ProvokingVertex::First => {}
        ProvokingVertex::Last => panic!(),
    }
    let (quad, mut list) = ([0u8, 1, 2, 3], [0; 6]);
    let turned = |topology, vertex| rewrite_turned(topology, vertex, &quad, None).unwrap();
    assert_eq!(turned(Topology::QuadList, last), [3, 0, 1, 3, 1, 2]);
    assert_eq!(turned(Topology::Polygon, last), [0, 1, 2, 0, 2, 3]);
    let length = rewrite_turned_into(Topology::QuadStrip, first, &quad, None, &mut list);
    assert_eq!((length, list), (Ok(6), [0, 1, 3, 0, 3, 2]));
}

fn errors(pipeline: PipelineError, draw: DrawError, rewrite: RewriteError) -> bool {
    match pipeline {
        PipelineError::VertexLayout { cause, .. } => _ = [cause, String::new()],
        PipelineError::QuadsOrPolygon | PipelineError::NoProvokingVertex => {}
        _ => {}
    }
    match draw {
        DrawError::Binding { cause, .. } => _ = [cause, String::new()],
        DrawError::Capture { field, cause, .. } => _ = ([field, ""], [cause, String::new()]),
        _ => {}
    }
    rewrite == RewriteError::NoProvokingVertex
}

/// One patch that covers the left half of the target, and a quad whose last vertex is white.
const SOURCE: &str = "
    struct Levels { outer: vec4f, inner: vec2f }
    struct Flat { @builtin(position) position: vec4f, @location(0) @interpolate(flat) shade: f32 }
    @vertex fn vertex(@builtin(vertex_index) i: u32) -> Flat {
        return Flat(vec4f(-f32(i == 0 || i == 3), select(-1.0, 1.0, i > 1), 0, 1), f32(i == 3));
    }
    fn control(points: array<Flat, 1>) -> Levels { return Levels(vec4f(2), vec2f(2)); }
    fn evaluate(points: array<Flat, 1>, coord: vec2f) -> vec4f {
        return points[0].position + vec4f(coord.x, 2 * coord.y, 0, 0);
    }
    @fragment fn fragment(in: Flat) -> @location(0) vec4f { return vec4f(in.shade); }";

#[test]
fn a_quad_is_shaded_by_its_last_vertex_and_a_patch_is_captured() {
    messages::listen();
    let adapter = gpu::adapter(&gpu::instance(wgpu::Backends::VULKAN)).unwrap();
    let gpu = gpu::Gpu::open(adapter, &DeviceRequest::new()).unwrap();
    let format = wgpu::TextureFormat::Rgba8Unorm;
    let (module, target) = (gpu.shader(SOURCE), gpu.target([4, 4], format));
    let options = PortableOptions::default();
    let quads = wgpu31::create_portable_pipeline(
        &gpu.device,
        &gpu::descriptor(&module, None, &[Some(format.into())]),
        &Assembly::new(Topology::QuadList, Restart::On)
            .with_provoking_vertex(ProvokingVertex::Last),
        &options,
    )
    .unwrap();
    let (mut prepared, draws) = (wgpu31::Prepared::default(), [Draw::new(0..4, 0, 0..1)]);
    gpu.submit(|encoder| {
        let batch = Batch::new(Indices::None, Draws::Direct(&draws));
        prepared.prepare(encoder, &quads, &batch).unwrap();
        let view = gpu::view(&target);
        prepared.draw(&mut gpu::begin_pass(
            encoder,
            &view,
            wgpu::Color::TRANSPARENT,
            None,
        ));
    });
    assert_eq!(gpu.read_texture::<[u32; 4]>(&target), [[!0, !0, 0, 0]; 4]);

    let (layout, attributes) = (
        wgpu::PipelineLayoutDescriptor::default(),
        wgpu::vertex_attr_array![wgpu31::CapturePipeline::POSITION => Float32x2],
    );
    let vertex_layout = wgpu::VertexBufferLayout {
        array_stride: 8,
        step_mode: Default::default(),
        attributes: &attributes,
    };
    let mut desc = wgpu31::CaptureDescriptor::new(&layout, vertex_layout);
    (desc.label, desc.entry_point, desc.constants) = (Some("kept"), Some("vertex"), &[]);
    let patches = Assembly::new(Topology::PatchList { control_points: 1 }, Restart::Off)
        .with_tessellation(Tessellation::new(SOURCE));
    let mut pipeline =
        wgpu31::create_capture_pipeline(&gpu.device, &desc, &patches, &options).unwrap();
    let usage =
        wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC | wgpu::BufferUsages::COPY_DST;
    let [vertices, indices, arguments, counts] =
        [18, 24, 5, 4].map(|words| gpu.buffer(&vec![0u32; words], usage));
    let capture =
        wgpu31::Capture::new(Indices::None, &[JOB], vertices.slice(..), indices.slice(..))
            .with_arguments(arguments.slice(..))
            .with_counts(counts.slice(..))
            .with_padding();
    gpu.submit(|encoder| pipeline.capture(encoder, &capture, |_, _| {}))
        .unwrap();
    assert_eq!(gpu.read_buffer::<u32>(&arguments), [24, 1, 0, 0, 0]);
    assert_eq!(gpu.read_buffer::<u32>(&counts), [9, 24, 9, 24]);
    let made: Vec<[f32; 2]> = gpu.read_buffer(&vertices);
    for x in [-1.0, -0.5, 0.0] {
        assert!(
            [-1.0, 0.0, 1.0].iter().all(|&y| made.contains(&[x, y])),
            "{made:?}"
        );
    }
    assert_eq!(messages::take_errors(), [""; 0]);
}

macro_rules! majors {
    ($($feature:literal $wgpu:ident $safe:ident;)*) => {$(
        #[cfg(feature = $feature)]
        const _: () = {
            use ::$wgpu as wgpu;
            use wgpu_restart::$safe::*;

            fn capture<'a>(desc: &CaptureDescriptor<'a>) -> (&'a wgpu::PipelineLayoutDescriptor<'a>, wgpu::VertexBufferLayout<'a>, u32) {
                let _: fn(&wgpu::Device, &CaptureDescriptor, &Assembly, &PortableOptions) -> Result<CapturePipeline, PipelineError> = create_capture_pipeline;
                let _: fn(&mut CapturePipeline, &mut wgpu::CommandEncoder, &Capture, fn(&mut wgpu::ComputePass, u32)) -> Result<(), DrawError> = CapturePipeline::capture;
                (desc.layout, desc.vertex_layout.clone(), CapturePipeline::POSITION)
            }
        };
    )*};
}

majors! {
    "wgpu-29" wgpu_29 wgpu29;
    "wgpu-30" wgpu_30 wgpu30;
    "wgpu-31" wgpu wgpu31;
}
