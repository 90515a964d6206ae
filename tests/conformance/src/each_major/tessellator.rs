//! Records the meshes of the driver's tessellator with a geometry stage, and checks them.

use support::Result;
use wgpu_restart::{Assembly, Features, Restart, Topology};

use super::gpu::{self, Gpu};
use super::judge::{RECORDS_BINDING, entries, record_buffer};
use super::{restart, wgpu};
use crate::mesh::{LEVELS, Mesh, ONE};
use crate::mode::{Mode, SOURCE};
use crate::scene::recording_geometry;
use crate::{records, rules};

/// Each patch has the levels of its number. A vertex of `shaders/conformance/record.geom` is its two
/// coordinates, in which 65535 stands for 65536, and a group is a patch.
const RECORDED: &str = "
struct Recorded { @builtin(position) position: vec4f, @location(0) @interpolate(flat) record: vec2u }
@vertex fn numbered(@builtin(vertex_index) index: u32) -> Point {
    return Point(vec4f(), Cell(), index / 2u);
}
fn recorded(points: array<Point, 2>, coord: vec3f) -> Recorded {
    let place = min(vec2u(round(65536 * coord.xy)), vec2u(65535u));
    return Recorded(vec4f(0, 0, 0, 1), vec2u(place.x | (place.y << 16u), points[0].seed));
}
@fragment fn unreached() -> @location(0) vec4f { return vec4f(); }";

/// More than all patches have together.
const PRIMITIVES: usize = 1024;

pub fn reason_to_skip(gpu: &Gpu) -> Option<&'static str> {
    let can_record = gpu.features().contains(Features::GEOMETRY)
        && (gpu.device.features()).contains(wgpu::Features::VERTEX_WRITABLE_STORAGE);
    if !gpu.features().contains(Features::TESSELLATION) {
        return Some("no tessellation");
    }
    (!can_record).then_some("no geometry stage that can record the tessellator's meshes")
}

pub async fn check(gpu: &Gpu, mode: &Mode) -> Result<()> {
    for (levels, mesh) in LEVELS.iter().zip(record(gpu, mode).await?) {
        rules::check(mode, levels, &mesh).map_err(|error| format!("{levels:?}: {error}"))?;
    }
    Ok(())
}

/// The mesh of each of `LEVELS`.
pub async fn record(gpu: &Gpu, mode: &Mode) -> Result<[Mesh; LEVELS.len()]> {
    let source = [SOURCE, RECORDED].concat();
    let (module, (group_layout, layout)) = (gpu.shader(&source), gpu.layouts(entries(true), 0));
    let targets = [Some(gpu::TEXTURE.format.into())];
    let mut desc = gpu::descriptor(&module, Some(&layout), &targets);
    desc.vertex.entry_point = Some("numbered");
    if let Some(fragment) = &mut desc.fragment {
        fragment.entry_point = Some("unreached");
    }
    let patches = Assembly::new(Topology::PatchList { control_points: 2 }, Restart::Off)
        .with_tessellation(mode.stages(&source).with_functions("control", "recorded"));
    let geometry = recording_geometry(mode.list()).with_bind_group_layout(0, entries(true));
    // SAFETY: glslang made the stage for these outputs and this layout. It checks its own bounds.
    let assembly = unsafe { patches.with_spirv(geometry) };
    let pipeline = restart::create_render_pipeline(&gpu.device, &desc, &assembly)?;

    let size = mode.list().vertices_per_primitive() as usize;
    let buffer = record_buffer(gpu, PRIMITIVES, size);
    let group = gpu.bind_group(
        &group_layout,
        &[(RECORDS_BINDING, buffer.as_entire_binding())],
    );
    gpu.submit(|encoder| {
        let view = gpu::view(&gpu.device.create_texture(&gpu::TEXTURE));
        let mut pass = gpu::begin_pass(encoder, &view, wgpu::Color::TRANSPARENT, None);
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.draw(0..2 * LEVELS.len() as u32, 0..1);
    });
    let words = gpu.read_buffer_async(&buffer).await;
    let (records, true) = records::read(&words, size) else {
        return Err(format!("the geometry stage ran {} times", words[0]).into());
    };
    let place = |word: &u32| [word % ONE, word / ONE].map(|at| at + u32::from(at == ONE - 1));
    let mut meshes = LEVELS.map(|_| Mesh::new());
    for record in records {
        let mesh = meshes.get_mut(record.group as usize);
        let mesh = mesh.ok_or_else(|| format!("there is no patch {}", record.group))?;
        mesh.push(record.vertices.iter().map(place).collect());
    }
    Ok(meshes)
}
