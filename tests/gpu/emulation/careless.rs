//! Ordinary code that works on a tessellator, given to the emulation too.

use restart::Prepared;

use crate::emulation::canvas::{CELLS, Canvas, lit};
use crate::portable::drawing::{Batch, FORCED, SHORTS, every_backend};
use crate::prelude::*;

const DRAWS: [Draw; 1] = [Draw::new(0..16, 0, 0..1)];
const BATCH: Batch<'static> = Batch::new(Indices::None, Draws::Direct(&DRAWS));

#[test]
fn the_closure_may_set_a_scissor_that_follows_the_window() {
    for rig in every_backend() {
        let canvas = Canvas::new(&rig, CELLS, &[[3f32; 4]; 128]);
        for options in [SHORTS, FORCED] {
            let pipeline = canvas.create(2, |stages| stages, options).unwrap();
            let expected = canvas.draw(&mut Prepared::default(), &pipeline, BATCH);
            let mut prepared = Prepared::default();
            for [x, width, height] in [[0, 128, 128], [100, 1820, 1080], [3, 1, 1]] {
                let bind = |pass: &mut wgpu::RenderPass<'_>, _| {
                    pass.set_bind_group(0, &canvas.group, &[]);
                    pass.set_scissor_rect(x, 0, width, height);
                    pass.set_stencil_reference(1);
                    pass.set_blend_constant(wgpu::Color::RED);
                };
                rig.submit(|encoder| prepared.prepare_with(encoder, &pipeline, &BATCH, bind))
                    .unwrap();
                assert!(
                    lit(&expected) > 4000 && canvas.picture(|pass| prepared.draw(pass)) == expected
                );
            }
        }
    }
}

#[test]
fn the_closure_need_not_set_what_only_later_stages_read() {
    let rig = Rig::lavapipe();
    let source = "struct Levels { outer: vec4f, inner: vec2f }
        @group(0) @binding(0) var<uniform> color: vec4f;
        @group(1) @binding(0) var<uniform> level: vec4f;
        @group(2) @binding(0) var<uniform> size: vec4f;
        @vertex fn vertex() -> @builtin(position) vec4f { return vec4f(-1, -1, 0, 1); }
        fn control(p: array<vec4f, 1>) -> Levels { return Levels(level, level.xy); }
        fn evaluate(p: array<vec4f, 1>, c: vec3f) -> vec4f { return p[0] + size * vec4f(c, 0); }
        @fragment fn fragment() -> @location(0) vec4f { return color; }";
    let entry = wgpu::BindGroupLayoutEntry {
        visibility: wgpu::ShaderStages::VERTEX_FRAGMENT,
        ..gpu::buffer_entry(0, wgpu::BufferBindingType::Uniform)
    };
    let each = rig.layouts(&[entry], 0).0;
    let ones = rig.bind_group(
        &each,
        &[(
            0,
            rig.buffer(&[1f32; 4], Usages::UNIFORM).as_entire_binding(),
        )],
    );
    let layout = wgpu::PipelineLayoutDescriptor {
        bind_group_layouts: &[Some(&each); 3],
        ..Default::default()
    };
    let (module, dots) = (rig.shader(source), Dots::new(&rig));
    let assembly = Assembly::new(Topology::PatchList { control_points: 1 }, Restart::Off)
        .with_tessellation(Tessellation::new(source));
    for options in [SHORTS, FORCED] {
        let desc = gpu::descriptor(&module, None, &TARGETS);
        let pipeline =
            restart::create_patch_pipeline(&rig.device, &desc, &layout, &assembly, &options)
                .unwrap();
        let mut prepared = Prepared::default();
        let mut frame = |set: u32| {
            let result = rig.submit(|encoder| {
                let result = prepared.prepare_with(encoder, &pipeline, &BATCH, |pass, _| {
                    pass.set_bind_group(set, &ones, &[])
                });
                let mut pass = dots.pass(encoder);
                (0..3).for_each(|group| pass.set_bind_group(group, &ones, &[]));
                prepared.draw(&mut pass);
                result
            });
            (result, dots.rows().concat().len())
        };
        // What the control function reads cannot be done without. That leaves the encoder valid.
        match frame(0) {
            (Err(error @ DrawError::Binding { .. }), 0) if options == FORCED => {
                assert!(error.to_string().contains("index 1"), "{error}");
            }
            drawn => assert!(options == SHORTS && drawn == (Ok(()), 32), "{drawn:?}"),
        }
        assert_eq!(frame(1), (Ok(()), 32));
    }
}

#[test]
fn a_lost_device_makes_no_pipeline() {
    for rig in [Rig::lavapipe(), Rig::stock(adapter(LAVAPIPE))] {
        let (canvas, dots) = (Canvas::new(&rig, CELLS, &[[3f32; 4]; 128]), Dots::new(&rig));
        let earlier = canvas.create(2, |stages| stages, FORCED).unwrap();
        rig.device.destroy();
        let _ = rig.device.poll(wgpu::PollType::wait_indefinitely());
        for options in [SHORTS, FORCED] {
            let portable = restart::create_portable_pipeline(
                &rig.device,
                &dots.descriptor(),
                &points(Restart::On),
                &options,
            );
            for made in [canvas.create(2, |stages| stages, options), portable] {
                assert_eq!(made.unwrap_err(), DeviceError::Lost.into());
            }
        }
        let prepared = canvas.prepare(&mut Prepared::default(), &earlier, BATCH);
        assert_eq!(prepared, Err(DeviceError::Lost.into()));
    }
}
