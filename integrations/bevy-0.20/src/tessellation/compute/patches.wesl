// Poses corners for a capture, as Bevy's vertex stage would. `mesh_data.rs` and `pose.rs` lay out the rows.

import package::tessellation::{Point, unit_or_zero};
import package::tessellation::stages::{Corner, linear_part, posed_normal};
import bevy_pbr::render::{mesh_bindings::mesh, mesh_functions};

@group(2) @binding(20) var<storage> mesh_data: array<vec4f>;
@group(2) @binding(21) var<storage> poses: array<vec4f>;

struct Input {
    @builtin(vertex_index) corner: u32,
    @builtin(instance_index) instance_index: u32,
}

// The locations are those of `layout.rs`.
struct Output {
    @builtin(position) position: vec4f,
    @location(1) previous_world_position: vec4f,
    @location(2) normal: vec3f,
    @location(3) @interpolate(flat) instance_index: u32,
    @location(4) uv: vec2f,
    @location(5) uv_b: vec2f,
    @location(6) tangent: vec4f,
    @location(7) color: vec4f,
}

fn output(point: Point, first: Corner) -> Output {
    let position = vec4f(point.position, 1.0);
    return Output(position, position, point.normal, first.instance_index, point.uv, point.uv_b, point.tangent, point.color);
}

fn corner(in: Input) -> Corner {
    let data = mesh[in.instance_index].first_vertex_index;
    let corner_count = 3u * u32(mesh_data[data].x);
    let vertex_count = u32(mesh_data[data].y);
    let corner_row = data + 1u + 2u * in.corner;
    let vertex = u32(mesh_data[corner_row].x);
    let first_vertex_row = data + 1u + 2u * corner_count;
    let row = first_vertex_row + 8u * vertex;

    let pose = mesh[in.instance_index].current_skin_index;
    let joint_count = u32(poses[pose].x);
    var position = mesh_data[row].xyz;
    var previous_position = position;
    var normal = mesh_data[row + 1u].xyz;
    var tangent = mesh_data[row + 2u];
    for (var morph = 0u; morph < u32(poses[pose].y); morph++) {
        let weights = poses[pose + 1u + 8u * joint_count + morph];
        let deltas = first_vertex_row + 8u * vertex_count + 3u * (morph * vertex_count + vertex);
        position += weights.x * mesh_data[deltas].xyz;
        previous_position += weights.y * mesh_data[deltas].xyz;
        normal += weights.x * mesh_data[deltas + 1u].xyz;
        tangent += weights.x * mesh_data[deltas + 2u];
    }

    var current = mesh_functions::get_world_from_local(in.instance_index);
    var previous = mesh_functions::get_previous_world_from_local(in.instance_index);
    if joint_count > 0u {
        let joints = pose + 1u + 8u * min(vec4u(mesh_data[row + 5u]), vec4u(joint_count - 1u));
        current = skin(joints, mesh_data[row + 6u]);
        @if(RESTART_MOTION) { previous = skin(joints + 4u, mesh_data[row + 6u]); }
    }

    var out: Corner;
    out.world_position = current * vec4f(position, 1.0);
    out.local_position = mesh_data[row].xyz;
    out.instance_index = in.instance_index;
    @if(VERTEX_NORMALS) { out.normal = posed_normal(current, normal); }
    @if(VERTEX_TANGENTS) {
        let side = tangent.w * mesh_functions::sign_determinant_model_3x3m(mesh[in.instance_index].flags);
        out.tangent = vec4f(unit_or_zero(linear_part(current) * tangent.xyz), side);
    }
    @if(VERTEX_UVS_A) { out.uv = mesh_data[row + 3u].xy; }
    @if(VERTEX_UVS_B) { out.uv_b = mesh_data[row + 3u].zw; }
    @if(VERTEX_COLORS) { out.color = mesh_data[row + 4u]; }
    @if(RESTART_SEAMS) {
        out.direction = posed_normal(current, mesh_data[row + 7u].xyz);
        out.seam_uv = mesh_data[corner_row].yzw;
        out.edge_uvs = mesh_data[corner_row + 1u];
    }
    @if(RESTART_MOTION) {
        out.previous_position = (previous * vec4f(previous_position, 1.0)).xyz;
        @if(VERTEX_NORMALS) { out.previous_normal = posed_normal(previous, normal); }
        @if(VERTEX_TANGENTS) { out.previous_tangent = unit_or_zero(linear_part(previous) * tangent.xyz); }
        @if(RESTART_SEAMS) { out.previous_direction = posed_normal(previous, mesh_data[row + 7u].xyz); }
    }
    return out;
}

fn skin(rows: vec4u, weights: vec4f) -> mat4x4f {
    return weights.x * joint(rows.x) + weights.y * joint(rows.y) + weights.z * joint(rows.z) + weights.w * joint(rows.w);
}

fn joint(row: u32) -> mat4x4f {
    return mat4x4f(poses[row], poses[row + 1u], poses[row + 2u], poses[row + 3u]);
}
