//! Draws each tessellation mode emulated or captured, and compares it with what a Vulkan tessellator draws.

use support::Result;
use wgpu::BufferUsages as Usages;
use wgpu_restart::{
    Assembly, Batch, Draw, Draws, Fallback, Features, IndexFormat, Indices, PortableOptions,
    Restart, Route, Topology,
};

use super::captured::{self, Captured};
use super::gpu::{self, Gpu};
use super::judge::{SHIFT_LAYOUT, open_first_adapter};
use super::{restart, wgpu};
use crate::Tally;
use crate::mode::{Mode, SOURCE};
use crate::options::{Api, Options};
use crate::scene::SHIFTS;

/// Three patches, with unfinished ones between them.
const INDICES: [u16; 10] = [0, 1, 5, 0xffff, 1, 2, 2, 0, 4, 0xffff];

/// Which vertex of a triangle comes first is free, and may move a colour by its last bits.
const ROUNDING: u8 = 2;

/// It draws what a capture has written.
const CAPTURED: &str =
    "@vertex fn captured(@location(1) position: vec4f, @location(0) color: vec3f) -> Shaded {
    return Shaded(position, color);
}";
const CAPTURED_LAYOUT: wgpu::VertexBufferLayout<'static> = wgpu::VertexBufferLayout {
    array_stride: 28,
    step_mode: wgpu::VertexStepMode::Vertex,
    attributes: &wgpu::vertex_attr_array![restart::CapturePipeline::POSITION => Float32x4, 0 => Float32x3],
};

type Picture = Vec<[u8; 4]>;

pub fn compare(backend: &str, modes: &[Mode]) -> Result<Tally> {
    let options = Options {
        api: Api::Wgpu,
        ..Default::default()
    };
    let tested = open_first_adapter(backend, &options)?;
    let native = open_first_adapter("vulkan", &options)?;
    if !native.features().contains(Features::TESSELLATION) {
        return Err("--modes needs a Vulkan adapter with a tessellator, to compare with".into());
    }
    let mut tally = Tally::default();
    for mode in modes {
        tally.note(&mode.name(), check(&tested, &native, mode));
    }
    Ok(tally)
}

fn check(tested: &Gpu, native: &Gpu, mode: &Mode) -> Result<()> {
    let features = tested.device.features() & native.device.features();
    let first = u32::from(features.contains(wgpu::Features::INDIRECT_FIRST_INSTANCE));
    // The count and the number of instances, the first index, the base vertex and the first instance.
    let arguments = [[10, 2, 0, 0, 3 * first], [6, 3, 4, 3, first]];

    let expected = &draw(native, mode, &arguments, Fallback::Allow)?[0];
    let lit = expected.iter().filter(|pixel| pixel[3] > 0).count();
    if lit < 100 {
        return Err(format!("the tessellator drew only {lit} pixels").into());
    }
    // OpenGL has other rules than Vulkan for the pixels at the ends of a line.
    let is_opengl = tested.adapter.get_info().backend == wgpu::Backend::Gl;
    let most = if is_opengl && mode.list() == Topology::LineList {
        lit / 10
    } else {
        0
    };
    let pictures = draw(tested, mode, &arguments, Fallback::Force)?;
    for (drawn, batch) in pictures.iter().zip(["a slice", "buffers", "a capture"]) {
        let differs =
            |(a, b): &(&[u8; 4], &[u8; 4])| (0..4).any(|at| a[at].abs_diff(b[at]) > ROUNDING);
        let count = drawn.iter().zip(expected).filter(differs).count();
        if count > most {
            return Err(format!("from {batch}, {count} of {lit} pixels differ").into());
        }
    }
    Ok(())
}

/// The picture from a slice with direct draws. If emulation is forced, also that from buffers,
/// and that of a capture.
fn draw(
    gpu: &Gpu,
    mode: &Mode,
    arguments: &[[u32; 5]; 2],
    fallback: Fallback,
) -> Result<Vec<Picture>> {
    let sum = wgpu::BlendComponent {
        src_factor: wgpu::BlendFactor::One,
        dst_factor: wgpu::BlendFactor::One,
        operation: wgpu::BlendOperation::Add,
    };
    let target = gpu.target([256, 256], gpu::TEXTURE.format);
    let targets = [Some(wgpu::ColorTargetState {
        blend: Some(wgpu::BlendState {
            color: sum,
            alpha: sum,
        }),
        ..target.format().into()
    })];
    let (module, buffers) = (
        gpu.shader(&[SOURCE, CAPTURED].concat()),
        gpu::slots([SHIFT_LAYOUT]),
    );
    let mut desc = gpu::descriptor(&module, None, &targets);
    desc.vertex.buffers = &buffers;
    let assembly = Assembly::new(Topology::PatchList { control_points: 2 }, Restart::On)
        .with_tessellation(mode.stages(SOURCE));
    let options = PortableOptions::new(IndexFormat::Uint16)
        .with_fallback(fallback)
        .with_tessellation_budget(mode.budget);
    let layout = Default::default();
    let pipeline =
        restart::create_patch_pipeline(&gpu.device, &desc, &layout, &assembly, &options)?;

    let shifts = gpu.buffer(&SHIFTS, Usages::VERTEX);
    let bind = |pass: &mut wgpu::RenderPass<'_>| pass.set_vertex_buffer(0, shifts.slice(..));
    let is_forced = fallback == Fallback::Force;
    let picture = |batch: Batch<'_, wgpu::Buffer>| -> Result<Picture> {
        let mut prepared = restart::Prepared::default();
        gpu.submit(|encoder| -> Result<()> {
            prepared.prepare_with(encoder, &pipeline, &batch, |pass, _| bind(pass))?;
            let view = gpu::view(&target);
            let mut pass = gpu::begin_pass(encoder, &view, wgpu::Color::TRANSPARENT, None);
            bind(&mut pass);
            prepared.draw(&mut pass);
            Ok(())
        })?;
        match prepared.route() {
            route if (route == Route::Emulated) == is_forced => Ok(gpu.read_texture(&target)),
            route => Err(format!("with {fallback:?}, the route is {route:?}").into()),
        }
    };

    let draws = arguments.map(|[count, instances, start, base, first]| {
        Draw::new(start..start + count, base as i32, first..first + instances)
    });
    let mut pictures = vec![picture(Batch::new(
        Indices::Uint16(&INDICES),
        Draws::Direct(&draws),
    ))?];
    if is_forced {
        let indices = Indices::Buffer {
            buffer: &gpu.buffer(&INDICES, Usages::INDEX | Usages::STORAGE),
            offset: 0,
            count: INDICES.len() as u32,
        };
        let draws = Draws::Indirect {
            buffer: &gpu.buffer(arguments, Usages::INDIRECT | Usages::STORAGE),
            offset: 0,
            count: 2,
            max_indices: 16,
        };
        pictures.push(picture(Batch::new(indices, draws).with_patch_bounds(6, 3))?);
    }
    if is_forced && mode.is_captured {
        // A capture has no vertex buffers.
        let source = SOURCE
            .replace("@location(0) shift: u32,", "")
            .replace("+ shift +", "+ shifts[instance] +")
            + &format!(
                "var<private> shifts: array<u32, 6> = array({});",
                SHIFTS.map(|shift| format!("{shift}u")).join(", ")
            );
        let assembly = assembly.clone().with_tessellation(mode.stages(&source));
        let mesh = Captured::new(
            gpu,
            &assembly,
            CAPTURED_LAYOUT,
            (Indices::Uint16(&INDICES), &draws),
        )?;
        let attributes = wgpu::vertex_attr_array![1 => Float32x4, 0 => Float32x3];
        let buffers = gpu::slots([wgpu::VertexBufferLayout {
            attributes: &attributes,
            ..CAPTURED_LAYOUT
        }]);
        (desc.vertex.entry_point, desc.vertex.buffers) = (Some("captured"), &buffers);
        desc.primitive.topology =
            captured::topology(mode.list() == Topology::LineList, mode.winding.is_none());
        let plain = gpu.device.create_render_pipeline(&desc);
        gpu.submit(|encoder| {
            let (view, clear) = (gpu::view(&target), wgpu::Color::TRANSPARENT);
            mesh.draw(&mut gpu::begin_pass(encoder, &view, clear, None), &plain);
        });
        pictures.push(gpu.read_texture(&target));
    }
    Ok(pictures)
}
