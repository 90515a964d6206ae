//! A program against the first release. It names each public item of that, and must never change.
#![allow(dead_code, clippy::type_complexity)]

use std::fmt::Debug;
use std::hash::Hash;
use std::ops::Range;

use wgpu_restart::*;

fn is_shared<T: Debug + Send + Sync + Unpin>() {}
fn is_key<T: Clone + Debug + Eq + Hash + Send + Sync>() {}
fn is_plain<T: Copy + Debug + Default + Eq + Send + Sync>() {}
fn is_error<T: Clone + Eq + std::error::Error + Send + Sync + 'static>() {}

const REQUEST: DeviceRequest = DeviceRequest::new()
    .with_required(Features::LIST_RESTART)
    .with_optional(Features::all());
const OPTIONS: PortableOptions = PortableOptions::new(IndexFormat::Uint8)
    .with_restart_value(3)
    .with_fallback(Fallback::Forbid);
const DRAW: Draw = Draw::new(1..4, -2, 3..5);
const BATCH: Batch<'_, ()> = Batch::new(Indices::None, Draws::Direct(&[DRAW])).with_restart(true);
const STAGES: Tessellation<'_> = Tessellation::new("")
    .with_functions("a", "b")
    .with_domain(Domain::Quads)
    .with_spacing(Spacing::Equal)
    .with_winding(Winding::Cw)
    .with_point_mode(true);

#[test]
fn plain_data_keeps_its_values_and_traits() {
    use Features as F;
    let flags = [
        F::LIST_RESTART,
        F::PATCH_RESTART,
        F::DYNAMIC_RESTART,
        F::INDEX_UINT8,
        F::MULTI_DRAW,
        F::TESSELLATION,
        F::GEOMETRY,
        F::TRIANGLE_FANS,
        F::STAGE_POINT_SIZE,
    ];
    assert!(
        F::all().iter().eq(flags)
            && flags.map(|flag| flag.bits()) == [1, 2, 4, 8, 16, 32, 64, 128, 256]
    );
    assert_eq!(
        format!("{:?} {:?}", F::empty(), flags[0] | flags[6]),
        "Features(0x0) Features(LIST_RESTART | GEOMETRY)"
    );
    assert_eq!(
        (DRAW.indices(), DRAW.base_vertex(), DRAW.instances()),
        (1..4, -2, 3..5)
    );
    assert_eq!(
        PortableOptions::default(),
        PortableOptions::new(IndexFormat::Uint32)
    );
    assert_eq!(
        (
            IndexFormat::Uint16.byte_size(),
            IndexFormat::Uint16.marker(),
            MAX_SHADER_BYTES
        ),
        (2, 65535, 4 << 20)
    );
    let assembly = Assembly::from(wgpu::PrimitiveState::default()).with_tessellation(STAGES);
    assert_eq!(
        (
            assembly.topology().list().vertices_per_primitive(),
            assembly.restart()
        ),
        (3, Restart::Off)
    );
    assert!(assembly.to_vk(F::empty()).is_ok());
    assert_eq!(
        rewrite(Topology::LineLoop, &[1u8, 2], None),
        Ok(vec![1, 2, 2, 1])
    );
    assert_eq!(
        rewrite_into(Topology::LineList, &[1u16, 2], Some(0), &mut [0; 2]),
        Ok(rewrite_bound(Topology::LineList, 3))
    );

    is_key::<(
        Assembly<'_>,
        Tessellation<'_>,
        SpirvStages<'_>,
        SpirvStage<'_>,
        Draw,
        Features,
        PortableOptions,
    )>();
    is_key::<(
        Topology,
        Restart,
        Domain,
        Spacing,
        Winding,
        IndexFormat,
        Route,
        Fallback,
        ShaderErrorKind,
    )>();
    is_plain::<(
        Capabilities,
        Limits,
        DeviceRequest,
        Features,
        PortableOptions,
        Topology,
        Restart,
        Route,
        Fallback,
    )>();
    is_plain::<(Domain, Spacing, Winding, IndexFormat)>();
    is_error::<DeviceError>();
    is_error::<OpenError>();
    is_error::<PipelineError>();
    is_error::<SpirvError>();
    is_error::<ShaderError>();
    is_error::<RewriteError>();
    is_error::<DrawError>();
}

/// These enums are closed, so a new variant would break a match.
fn closed(
    restart: Restart,
    format: IndexFormat,
    domain: Domain,
    spacing: Spacing,
    winding: Winding,
) {
    let (Restart::Off | Restart::On | Restart::Dynamic) = restart;
    let (IndexFormat::Uint8 | IndexFormat::Uint16 | IndexFormat::Uint32) = format;
    let (Domain::Triangles | Domain::Quads | Domain::Isolines) = domain;
    let (Spacing::Equal | Spacing::FractionalOdd | Spacing::FractionalEven) = spacing;
    let (Winding::Ccw | Winding::Cw) = winding;
}

fn open(capabilities: Capabilities, buffer: &()) -> impl Sized {
    use Topology::*;
    let Limits {
        max_patch_size,
        max_tessellation_level,
        max_control_point_components,
        max_per_patch_components,
        max_total_control_components,
        max_evaluation_components,
        max_multi_draw_count,
        ..
    } = capabilities.limits;
    let stage = SpirvStage::new(&[], "main");
    (
        capabilities.features,
        [
            max_patch_size,
            max_tessellation_level,
            max_control_point_components,
            max_per_patch_components,
            max_total_control_components,
            max_evaluation_components,
            max_multi_draw_count,
        ],
        [
            PointList,
            LineList,
            LineStrip,
            LineLoop,
            TriangleList,
            TriangleStrip,
            TriangleFan,
            LineListWithAdjacency,
            LineStripWithAdjacency,
            TriangleListWithAdjacency,
            TriangleStripWithAdjacency,
            PatchList { control_points: 1 },
        ],
        (
            [Route::Native, Route::Cpu, Route::Gpu],
            [Fallback::Allow, Fallback::Force],
        ),
        [
            Indices::Uint8(&[]),
            Indices::Uint16(&[]),
            Indices::Uint32(&[]),
            Indices::Buffer {
                buffer,
                offset: 0,
                count: 0,
            },
        ],
        Draws::Indirect {
            buffer,
            offset: 0,
            count: 0,
            max_indices: 0,
        },
        SpirvStages::default()
            .with_tessellation(stage, stage)
            .with_geometry(stage)
            .with_bind_group_layout(0, &[] as &[wgpu::BindGroupLayoutEntry]),
        Assembly::with_spirv
            as unsafe fn(Assembly<'static>, SpirvStages<'static>) -> Assembly<'static>,
    )
}

fn errors(pipeline: PipelineError, draw: DrawError, shader: ShaderError) -> impl Sized {
    use ShaderErrorKind::*;
    let (field, format, text) = ("", IndexFormat::Uint8, String::new);
    (
        matches!(
            pipeline,
            PipelineError::MissingFeature {
                field: "",
                feature: Features::GEOMETRY,
                vuid: "",
                ..
            }
        ),
        matches!(
            draw,
            DrawError::MissingFeature {
                field: "",
                feature: Features::GEOMETRY,
                vuid: "",
                ..
            } | DrawError::Limit {
                name: "",
                needed: 0u64,
                limit: 0u64,
                ..
            }
        ),
        (shader.kind, shader.span.clone() as Option<Range<usize>>),
        [
            TooLarge,
            Invalid,
            MissingFunction,
            Signature,
            PatchSize,
            ForbiddenOperation,
            FragmentInput,
            TooManyComponents,
        ],
        [
            OpenError::MissingFeatures(Features::empty()),
            OpenError::TooManyDevices { limit: 0 },
            OpenError::Rejected(text()),
            DeviceError::Lost.into(),
        ],
        [
            SpirvError::Malformed { word: 0, cause: "" },
            SpirvError::MissingEntryPoint(text()),
            SpirvError::MissingBinding {
                group: 0,
                binding: 0,
            },
            SpirvError::InputPrimitive,
        ],
        [
            RewriteError::EmptyPatch,
            RewriteError::OutputTooSmall {
                given: 0,
                needed: 0,
            },
        ],
        [
            PipelineError::Unsupported { field, feature: "" },
            PipelineError::PatchSize {
                control_points: 0,
                limit: 0,
            },
            PipelineError::PatchesWithoutTessellation,
            PipelineError::TessellationWithoutPatches,
            PipelineError::TessellationGivenTwice,
            PipelineError::LineLoop,
            PipelineError::MeshPipeline,
            PipelineError::WrongFunction { call: "" },
            PipelineError::LayoutRequired,
            PipelineError::RestartValue { value: 0, format },
            PipelineError::FallbackForbidden { reason: text() },
            PipelineError::Spirv {
                stage: "",
                error: SpirvError::TooLarge,
            },
            PipelineError::Shader(shader),
            PipelineError::ForeignDevice,
            PipelineError::Rejected(text()),
            PipelineError::NotApplied(""),
            PipelineError::Device(DeviceError::OutOfMemory),
        ],
        [
            DrawError::StaticRestart,
            DrawError::IndexFormat {
                given: format,
                expected: format,
            },
            DrawError::OutOfRange {
                field,
                end: 0,
                limit: 0,
            },
            DrawError::Unaligned {
                field,
                value: 0,
                alignment: 0,
            },
            DrawError::MissingUsage { field, usage: "" },
            DrawError::FirstInstance,
            DrawError::FallbackForbidden,
            DrawError::ForeignDevice,
            DrawError::Rewrite(RewriteError::OutOfMemory),
            DrawError::Device(DeviceError::Unexpected),
        ],
    )
}

macro_rules! fronts {
    ($($feature:literal $wgpu:ident $safe:ident $hal:ident;)*) => {$(
        #[cfg(feature = $feature)]
        mod $safe {
            use ::$wgpu as wgpu;
            use wgpu::hal::{self, vulkan};
            use wgpu_restart::{$hal as raw, $safe as safe};

            use super::*;

            type Desc<'a> = wgpu::RenderPipelineDescriptor<'a>;
            type RawDesc<'a> = hal::RenderPipelineDescriptor<'a, vulkan::PipelineLayout, vulkan::ShaderModule, vulkan::PipelineCache>;
            type Encoder = vulkan::CommandEncoder;
            type Opened = Result<hal::OpenDevice<vulkan::Api>, OpenError>;

            fn on_wgpu(adapter: &wgpu::Adapter) {
                fn is_sent(_: impl Future<Output = Result<(wgpu::Device, wgpu::Queue), OpenError>> + Send) {}
                is_sent(safe::request_device(adapter, &Default::default(), &REQUEST));
                is_shared::<(safe::Prepared, safe::PortablePipeline)>();
                is_key::<safe::DynamicPipeline>();
                let _: (fn() -> safe::Prepared, fn(&_) -> safe::PortablePipeline) = (Default::default, Clone::clone);
                let _: (fn(&wgpu::Adapter) -> Capabilities, fn(&wgpu::Device) -> Capabilities) = (safe::probe, safe::capabilities);
                let _: fn(&wgpu::Device, &Desc, &Assembly) -> Result<wgpu::RenderPipeline, PipelineError> = safe::create_render_pipeline;
                let _: fn(&wgpu::Device, &Desc, &Assembly) -> Result<safe::DynamicPipeline, PipelineError> = safe::create_dynamic_pipeline;
                let _: fn(&wgpu::Device, &Desc, &Assembly, &PortableOptions) -> Result<safe::PortablePipeline, PipelineError> = safe::create_portable_pipeline;
                let _: fn(&safe::DynamicPipeline, bool) -> &wgpu::RenderPipeline = safe::DynamicPipeline::handle;
                let _: fn(&safe::PortablePipeline) -> bool = safe::PortablePipeline::is_native;
                let _: fn(&safe::PortablePipeline, u32) -> wgpu::BindGroupLayout = safe::PortablePipeline::get_bind_group_layout;
                let _: fn(&mut safe::Prepared, &mut wgpu::CommandEncoder, &safe::PortablePipeline, &Batch<wgpu::Buffer>) -> Result<(), DrawError> = safe::Prepared::prepare;
                let _: fn(&safe::Prepared) -> Route = safe::Prepared::route;
                let _: [fn(&safe::Prepared, &mut wgpu::RenderPass); 2] = [safe::Prepared::set_pipeline, safe::Prepared::draw];
            }

            unsafe fn on_hal(adapter: &vulkan::Adapter, limits: &wgpu::Limits) -> Opened {
                is_shared::<(raw::Prepared, raw::PortablePipeline, raw::Commands)>();
                let _: (fn() -> raw::Prepared, fn(&_) -> raw::Commands) = (Default::default, Clone::clone);
                let _: (fn(&vulkan::Adapter) -> Capabilities, fn(&vulkan::Device) -> Capabilities) = (raw::probe, raw::capabilities);
                let _: unsafe fn(&vulkan::Instance, Option<&vulkan::Surface>) -> Vec<(hal::ExposedAdapter<vulkan::Api>, Capabilities)> = raw::enumerate_adapters;
                let _: unsafe fn(&vulkan::Adapter, wgpu::Features, &wgpu::Limits, &wgpu::MemoryHints, &DeviceRequest) -> Opened = raw::open;
                let _: unsafe fn(&vulkan::Device, &RawDesc, &Assembly) -> Result<vulkan::RenderPipeline, PipelineError> = raw::create_render_pipeline;
                let _: unsafe fn(&vulkan::Device, &RawDesc, &Assembly, &PortableOptions) -> Result<raw::PortablePipeline, PipelineError> = raw::create_portable_pipeline;
                let _: fn(&vulkan::Device) -> Result<raw::Commands, DrawError> = raw::Commands::new;
                let _: unsafe fn(&raw::Commands, &mut Encoder, Topology, bool) -> Result<(), DrawError> = raw::Commands::set_primitive_restart;
                let _: unsafe fn(&raw::Commands, &mut Encoder, &vulkan::Buffer, u64, IndexFormat) -> Result<(), DrawError> = raw::Commands::set_index_buffer;
                let _: unsafe fn(&raw::Commands, &mut Encoder, &[Draw]) = raw::Commands::multi_draw_indexed;
                let _: (fn(&raw::PortablePipeline) -> bool, unsafe fn(raw::PortablePipeline, &vulkan::Device)) = (raw::PortablePipeline::is_native, raw::PortablePipeline::destroy);
                let _: unsafe fn(&mut raw::Prepared, &vulkan::Device, &mut Encoder, &raw::PortablePipeline, &Batch<vulkan::Buffer>) -> Result<(), DrawError> = raw::Prepared::prepare;
                let _: (fn(&raw::Prepared) -> Route, unsafe fn(raw::Prepared, &vulkan::Device)) = (raw::Prepared::route, raw::Prepared::destroy);
                let _: unsafe fn(&raw::Prepared, &mut Encoder, &raw::PortablePipeline) = raw::Prepared::draw;
                let add = |raw::DeviceCreateArgs { extensions: _, core_features: _, queue_create_infos: _, create_info: _, .. }: raw::DeviceCreateArgs| {};
                // SAFETY: it is never called.
                unsafe { raw::open_with_callback(adapter, Default::default(), limits, &Default::default(), &REQUEST, add) }
            }
        }
    )*};
}

fronts! {
    "wgpu-29" wgpu_29 wgpu29 hal29;
    "wgpu-30" wgpu_30 wgpu30 hal30;
    "wgpu-31" wgpu wgpu31 hal31;
}
