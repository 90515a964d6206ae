//! wgpu's mesh pipelines, which have no input assembly, among ours.

use crate::prelude::*;

/// Covers the pixel `(12, 7)` of `Dots`.
const MESH: &str = "
enable wgpu_mesh_shader;
struct Vertex { @builtin(position) position: vec4f }
struct Triangle { @builtin(triangle_indices) indices: vec3u }
struct Mesh {
    @builtin(vertices) vertices: array<Vertex, 3>,
    @builtin(primitives) triangles: array<Triangle, 1>,
    @builtin(vertex_count) vertex_count: u32,
    @builtin(primitive_count) triangle_count: u32,
}
var<workgroup> output: Mesh;
@mesh(output) @workgroup_size(1) fn mesh() {
    output.vertex_count = 3;
    output.triangle_count = 1;
    output.vertices[0].position = vec4f(0.5, -1, 0, 1);
    output.vertices[1].position = vec4f(0.625, -1, 0, 1);
    output.vertices[2].position = vec4f(0.5625, -0.75, 0, 1);
    output.triangles[0].indices = vec3u(0, 1, 2);
}
@fragment fn fragment() -> @location(0) vec4f { return vec4f(1); }
";

#[test]
#[ignore = "it needs current Mesa: scripts/test-drivers runs it"]
fn dynamic_restart_holds_around_a_mesh_pipeline() {
    let adapter = adapter(LAVAPIPE);
    let mut desc = gpu::device_descriptor(&adapter);
    desc.required_features |= wgpu::Features::EXPERIMENTAL_MESH_SHADER;
    // SAFETY: the one experimental shader is `MESH`, which stays within its arrays.
    desc.experimental_features = unsafe { wgpu::ExperimentalFeatures::enabled() };
    let opened = pollster::block_on(restart::request_device(&adapter, &desc, &EVERYTHING));
    let rig = Rig::from(gpu::Gpu::new(adapter, opened.unwrap()));
    assert!(rig.features().contains(Features::DYNAMIC_RESTART));

    let dots = Dots::new(&rig);
    let dynamic = restart::create_dynamic_pipeline(
        &rig.device,
        &dots.descriptor(),
        &points(Restart::Dynamic),
    )
    .unwrap();
    let module = rig.shader(MESH);
    let mesh = rig
        .device
        .create_mesh_pipeline(&wgpu::MeshPipelineDescriptor {
            label: Some("mesh"),
            layout: Some(&dots.layout),
            task: None,
            mesh: wgpu::MeshState {
                module: &module,
                entry_point: Some("mesh"),
                compilation_options: Default::default(),
            },
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            fragment: gpu::descriptor(&module, None, &TARGETS).fragment,
            multiview: None,
            cache: None,
        });
    rig.submit(|encoder| {
        let mut pass = dots.pass(encoder);
        pass.set_index_buffer(dots.indices.slice(..), wgpu::IndexFormat::Uint16);
        for (row, enable) in (0..).zip([true, true, false, false, true]) {
            pass.set_pipeline(dynamic.handle(enable));
            pass.draw_indexed(0..3, 0, row..row + 1);
            pass.set_pipeline(&mesh);
            pass.draw_mesh_tasks(1, 1, 1);
        }
    });
    assert_eq!(dots.rows(), [ON, ON, OFF, OFF, ON, &[], &[], &[12]]);
}
