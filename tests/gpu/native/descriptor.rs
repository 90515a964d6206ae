//! The rest of the descriptor keeps its meaning, and patches face as triangles do.

use crate::harness::{shim, tools};
use crate::prelude::*;

/// Two overlapping triangles of opposite winding, and a patch for each that is the same triangle.
const TRIANGLES: &str = "
struct Point { @builtin(position) position: vec4f, @location(0) color: vec4f }
struct Levels { outer: vec4f, inner: vec2f }
@vertex fn vertex(@builtin(vertex_index) i: u32) -> Point {
    let corners = array(vec3f(-0.9, -0.8, 0.2), vec3f(0.7, -0.6, 0.2), vec3f(-0.1, 0.9, 0.2),
                        vec3f(0.9, -0.9, 0.6), vec3f(-0.7, 0.1, 0.6), vec3f(0.8, 0.7, 0.6));
    return Point(vec4f(corners[i], 1), select(vec4f(1, 0, 0, 0.5), vec4f(0, 1, 0, 0.5), i >= 3));
}
fn control(p: array<Point, 3>, patch_index: u32) -> Levels { return Levels(vec4f(1), vec2f(1)); }
fn evaluate(p: array<Point, 3>, coord: vec3f, levels: Levels) -> Point {
    return Point(coord.x * p[0].position + coord.y * p[1].position + coord.z * p[2].position, p[0].color);
}
@fragment fn fragment(point: Point) -> @location(0) vec4f { return point.color; }
";

type Change = fn(&mut wgpu::RenderPipelineDescriptor<'_>);

fn draw(
    rig: &Rig,
    desc: &wgpu::RenderPipelineDescriptor<'_>,
    pipeline: &wgpu::RenderPipeline,
    indices: &[u16],
) -> Vec<u32> {
    let layers = desc
        .multiview_mask
        .map_or(1, |mask| mask.get().count_ones());
    let size = wgpu::Extent3d {
        width: 32,
        height: 32,
        depth_or_array_layers: layers,
    };
    let texture = |format, sample_count, usage| {
        rig.device.create_texture(&wgpu::TextureDescriptor {
            size,
            format,
            sample_count,
            usage,
            ..gpu::TEXTURE
        })
    };
    let attachment = |format| {
        gpu::view(&texture(
            format,
            desc.multisample.count,
            wgpu::TextureUsages::RENDER_ATTACHMENT,
        ))
    };
    let target = texture(gpu::TEXTURE.format, 1, gpu::TEXTURE.usage);
    let (resolved, samples) = (gpu::view(&target), attachment(target.format()));
    let (view, resolve_target) = if desc.multisample.count > 1 {
        (&samples, Some(&resolved))
    } else {
        (&resolved, None)
    };
    let depth = desc
        .depth_stencil
        .as_ref()
        .map(|state| attachment(state.format));
    rig.submit(|encoder| {
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view,
                resolve_target,
                depth_slice: None,
                ops: Default::default(),
            })],
            depth_stencil_attachment: depth.as_ref().map(|view| {
                wgpu::RenderPassDepthStencilAttachment {
                    view,
                    depth_ops: Some(wgpu::Operations {
                        load: wgpu::LoadOp::Clear(1.0),
                        ..Default::default()
                    }),
                    stencil_ops: view
                        .texture()
                        .format()
                        .has_stencil_aspect()
                        .then(Default::default),
                }
            }),
            multiview_mask: desc.multiview_mask,
            ..Default::default()
        });
        pass.set_pipeline(pipeline);
        pass.set_index_buffer(
            rig.buffer(indices, Usages::INDEX).slice(..),
            wgpu::IndexFormat::Uint16,
        );
        pass.draw_indexed(0..indices.len() as u32, 0, 0..1);
    });
    rig.read_texture(&target)
}

#[test]
fn each_state_draws_what_it_draws_in_a_stock_pipeline() {
    const BLENDED: [Option<wgpu::ColorTargetState>; 1] = [Some(wgpu::ColorTargetState {
        format: wgpu::TextureFormat::Rgba8Unorm,
        blend: Some(wgpu::BlendState::ALPHA_BLENDING),
        write_mask: wgpu::ColorWrites::ALL,
    })];
    let changes: [(&str, Change); 8] = [
        ("nothing", |_| ()),
        ("culling", |desc| {
            desc.primitive.cull_mode = Some(wgpu::Face::Back)
        }),
        ("front face", |desc| {
            (desc.primitive.cull_mode, desc.primitive.front_face) =
                (Some(wgpu::Face::Back), wgpu::FrontFace::Cw)
        }),
        ("depth", |desc| desc.depth_stencil = gpu::depth_test()),
        ("stencil", |desc| {
            let once = wgpu::StencilFaceState {
                compare: wgpu::CompareFunction::Equal,
                fail_op: wgpu::StencilOperation::Keep,
                depth_fail_op: wgpu::StencilOperation::Keep,
                pass_op: wgpu::StencilOperation::IncrementClamp,
            };
            let only_where_drawn = wgpu::StencilFaceState {
                compare: wgpu::CompareFunction::NotEqual,
                ..once
            };
            let stencil = wgpu::StencilState {
                front: once,
                back: only_where_drawn,
                read_mask: 255,
                write_mask: 255,
            };
            desc.depth_stencil = Some(wgpu::DepthStencilState {
                format: wgpu::TextureFormat::Depth24PlusStencil8,
                stencil,
                depth_compare: Some(wgpu::CompareFunction::Always),
                ..gpu::depth_test().unwrap()
            });
        }),
        ("blending", |desc| {
            desc.fragment.as_mut().unwrap().targets = &BLENDED
        }),
        ("multisampling", |desc| desc.multisample.count = 4),
        ("multiview", |desc| {
            desc.multiview_mask = std::num::NonZero::new(3)
        }),
    ];
    let rig = Rig::open(shim::adapter(LAVAPIPE), EVERYTHING);
    let (module, layout) = (rig.shader(TRIANGLES), rig.layouts(&[], 0).1);
    // SAFETY: the cache has no data.
    let cache = unsafe {
        rig.device
            .create_pipeline_cache(&wgpu::PipelineCacheDescriptor {
                label: None,
                data: None,
                fallback: true,
            })
    };
    let stages = Tessellation::new(TRIANGLES).with_domain(Domain::Triangles);
    let patches = Assembly::new(Topology::PatchList { control_points: 3 }, Restart::Dynamic)
        .with_tessellation(stages);
    let mut pictures = Vec::new();
    for (name, change) in changes {
        let mut desc = wgpu::RenderPipelineDescriptor {
            cache: Some(&cache),
            ..gpu::descriptor(&module, Some(&layout), &TARGETS)
        };
        change(&mut desc);
        let stock = draw(
            &rig,
            &desc,
            &rig.device.create_render_pipeline(&desc),
            &[0, 1, 2, 3, 4, 5],
        );
        for assembly in [
            &Assembly::new(Topology::TriangleList, Restart::Dynamic),
            &patches,
        ] {
            let stock_cache = shim::with(|state| state.last_cache);
            let ours = restart::create_dynamic_pipeline(&rig.device, &desc, assembly).unwrap();
            assert!(stock_cache != 0 && shim::with(|state| state.last_cache) == stock_cache);
            assert!(
                draw(
                    &rig,
                    &desc,
                    ours.handle(true),
                    &[0, 1, 2, 0, 0xffff, 3, 4, 5]
                ) == stock,
                "{name}, {:?}",
                assembly.topology()
            );
        }
        assert!(!pictures.contains(&stock), "{name} changes nothing");
        pictures.push(stock);
    }
}

#[test]
fn clockwise_patches_face_away() {
    let rig = Rig::lavapipe();
    let module = rig.shader(TRIANGLES);
    let mut desc = gpu::descriptor(&module, None, &TARGETS);
    desc.primitive.cull_mode = Some(wgpu::Face::Back);
    let stock = draw(
        &rig,
        &desc,
        &rig.device.create_render_pipeline(&desc),
        &[0, 2, 1, 3, 5, 4],
    );
    let stages = Tessellation::new(TRIANGLES)
        .with_domain(Domain::Triangles)
        .with_winding(Winding::Cw);
    let assembly = Assembly::new(Topology::PatchList { control_points: 3 }, Restart::Off)
        .with_tessellation(stages);
    let ours = restart::create_render_pipeline(&rig.device, &desc, &assembly).unwrap();
    assert!(
        stock.iter().any(|&pixel| pixel != 0)
            && draw(&rig, &desc, &ours, &[0, 1, 2, 3, 4, 5]) == stock
    );
}

/// The layer names the objects that a destroyed device leaves behind.
#[test]
fn the_label_names_the_pipeline_of_the_driver() {
    let rig = Rig::lavapipe();
    let program = raw::Program::new(&rig, DOTS, &[], 0).unwrap();
    for (label, restart) in [
        ("a static label", Restart::On),
        ("a dynamic label", Restart::Dynamic),
    ] {
        let desc = raw::Descriptor {
            label: Some(label),
            ..program.descriptor(&TARGETS)
        };
        // SAFETY: the descriptor is valid.
        unsafe { restart_hal::create_render_pipeline(raw::device(&rig), &desc, &points(restart)) }
            .unwrap();
    }
    drop(program);
    let report = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| drop(rig))).unwrap_err();
    let report = report.downcast_ref::<String>().unwrap();
    assert!(
        report.contains("a static label") && report.contains("a dynamic label"),
        "{report}"
    );
}

/// Only wgpu-hal makes such a layout on Vulkan. The layer checks each binding's type against it.
#[test]
fn an_external_texture_takes_four_bindings_before_those_of_a_spirv_stage() {
    let rig = Rig::lavapipe();
    let uniform = gpu::buffer_entry(1, wgpu::BufferBindingType::Uniform);
    let external = wgpu::BindGroupLayoutEntry {
        binding: 0,
        ty: wgpu::BindingType::ExternalTexture,
        ..uniform
    };
    let entries = [
        external,
        gpu::buffer_entry(1, wgpu::BufferBindingType::Storage { read_only: true }),
    ];
    let [control, evaluation] = tools::dot_stages(
        "layout(binding = 1) readonly buffer Block { float shift; };",
        "gl_Position.x += shift;",
    );
    let stages = SpirvStages::default()
        .with_tessellation(tools::main_of(&control), tools::main_of(&evaluation));
    let (device, program) = (
        raw::device(&rig),
        raw::Program::new(&rig, DOTS, &entries, 0).unwrap(),
    );
    // SAFETY: glslang made the stages for this layout, and nothing uses the pipeline.
    unsafe {
        let assembly = Assembly::new(Topology::PatchList { control_points: 1 }, Restart::Off)
            .with_spirv(stages.with_bind_group_layout(0, &entries));
        device.destroy_render_pipeline(
            restart_hal::create_render_pipeline(device, &program.descriptor(&TARGETS), &assembly)
                .unwrap(),
        );
    }
    assert_eq!(take_errors(), [""; 0]);
}
