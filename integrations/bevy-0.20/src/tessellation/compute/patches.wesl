// A compute pass cannot call Bevy's vertex stage. This module reads a corner from the rows that
// `mesh_data.rs` and `pose.rs` write, and poses it as that stage would.

import package::tessellation::{Point, unit_or_zero};
import package::tessellation::stages::{Corner, linear_part, posed_normal};
import bevy_pbr::render::{mesh_bindings::mesh, mesh_functions};

@group(2) @binding(20) var<storage> mesh_data: array<vec4f>;
@group(2) @binding(21) var<storage> poses: array<vec4f>;

// The records in those two arrays. Each has a Rust struct of the same name. Counts and indices are floats.
struct MeshHeader {
    patch_count: f32,
    vertex_count: f32,
    padding: vec2f,
}

struct CornerData {
    seam_uv: vec2f,
    has_edge: f32,
    vertex: f32,
    edge_uvs: vec4f,
}

struct VertexData {
    position: vec4f,
    normal: vec4f,
    tangent: vec4f,
    uv: vec2f,
    uv_b: vec2f,
    color: vec4f,
    joints: vec4f,
    weights: vec4f,
    seam_direction: vec4f,
}

struct MorphDelta {
    position: vec4f,
    normal: vec4f,
    tangent: vec4f,
}

struct PoseHeader {
    joint_count: f32,
    weight_count: f32,
    padding: vec2f,
}

struct JointData {
    current: mat4x4f,
    previous: mat4x4f,
}

struct WeightData {
    current: f32,
    previous: f32,
    padding: vec2f,
}

// A header and a weight take one row each.
const CORNER_ROWS = 2u;
const VERTEX_ROWS = 8u;
const DELTA_ROWS = 3u;
const JOINT_ROWS = 8u;

// WGSL cannot cast a buffer, so each of these reads a record's rows in order.
fn load_mesh_header(row: u32) -> MeshHeader {
    return MeshHeader(mesh_data[row].x, mesh_data[row].y, mesh_data[row].zw);
}

fn load_corner(row: u32) -> CornerData {
    return CornerData(mesh_data[row].xy, mesh_data[row].z, mesh_data[row].w, mesh_data[row + 1u]);
}

fn load_vertex(row: u32) -> VertexData {
    return VertexData(
        mesh_data[row], mesh_data[row + 1u], mesh_data[row + 2u], mesh_data[row + 3u].xy, mesh_data[row + 3u].zw,
        mesh_data[row + 4u], mesh_data[row + 5u], mesh_data[row + 6u], mesh_data[row + 7u],
    );
}

fn load_delta(row: u32) -> MorphDelta {
    return MorphDelta(mesh_data[row], mesh_data[row + 1u], mesh_data[row + 2u]);
}

fn load_pose_header(row: u32) -> PoseHeader {
    return PoseHeader(poses[row].x, poses[row].y, poses[row].zw);
}

fn load_joint(row: u32) -> JointData {
    return JointData(
        mat4x4f(poses[row], poses[row + 1u], poses[row + 2u], poses[row + 3u]),
        mat4x4f(poses[row + 4u], poses[row + 5u], poses[row + 6u], poses[row + 7u]),
    );
}

fn load_weight(row: u32) -> WeightData {
    return WeightData(poses[row].x, poses[row].y, poses[row].zw);
}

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
    let mesh_row = mesh[in.instance_index].first_vertex_index;
    let header = load_mesh_header(mesh_row);
    let vertex_count = u32(header.vertex_count);
    let first_corner_row = mesh_row + 1u;
    let first_vertex_row = first_corner_row + CORNER_ROWS * 3u * u32(header.patch_count);
    let first_delta_row = first_vertex_row + VERTEX_ROWS * vertex_count;
    let own = load_corner(first_corner_row + CORNER_ROWS * in.corner);
    let vertex = load_vertex(first_vertex_row + VERTEX_ROWS * u32(own.vertex));

    let pose_row = mesh[in.instance_index].current_skin_index;
    let pose = load_pose_header(pose_row);
    let joint_count = u32(pose.joint_count);
    let first_joint_row = pose_row + 1u;
    let first_weight_row = first_joint_row + JOINT_ROWS * joint_count;

    var position = vertex.position.xyz;
    var previous_position = position;
    var normal = vertex.normal.xyz;
    var tangent = vertex.tangent;
    for (var morph = 0u; morph < u32(pose.weight_count); morph++) {
        let weight = load_weight(first_weight_row + morph);
        let delta = load_delta(first_delta_row + DELTA_ROWS * (morph * vertex_count + u32(own.vertex)));
        position += weight.current * delta.position.xyz;
        previous_position += weight.previous * delta.position.xyz;
        normal += weight.current * delta.normal.xyz;
        tangent += weight.current * delta.tangent;
    }

    var current = mesh_functions::get_world_from_local(in.instance_index);
    var previous = mesh_functions::get_previous_world_from_local(in.instance_index);
    if joint_count > 0u {
        let joint_rows = first_joint_row + JOINT_ROWS * min(vec4u(vertex.joints), vec4u(joint_count - 1u));
        let blended = skin(joint_rows, vertex.weights);
        current = blended.current;
        @if(RESTART_MOTION) { previous = blended.previous; }
    }

    var out: Corner;
    out.world_position = current * vec4f(position, 1.0);
    out.local_position = vertex.position.xyz;
    out.instance_index = in.instance_index;
    @if(VERTEX_NORMALS) { out.normal = posed_normal(current, normal); }
    @if(VERTEX_TANGENTS) {
        let side = tangent.w * mesh_functions::sign_determinant_model_3x3m(mesh[in.instance_index].flags);
        out.tangent = vec4f(unit_or_zero(linear_part(current) * tangent.xyz), side);
    }
    @if(VERTEX_UVS_A) { out.uv = vertex.uv; }
    @if(VERTEX_UVS_B) { out.uv_b = vertex.uv_b; }
    @if(VERTEX_COLORS) { out.color = vertex.color; }
    @if(RESTART_SEAMS) {
        out.direction = posed_normal(current, vertex.seam_direction.xyz);
        out.seam_uv = vec3f(own.seam_uv, own.has_edge);
        out.edge_uvs = own.edge_uvs;
    }
    @if(RESTART_MOTION) {
        out.previous_position = (previous * vec4f(previous_position, 1.0)).xyz;
        @if(VERTEX_NORMALS) { out.previous_normal = posed_normal(previous, normal); }
        @if(VERTEX_TANGENTS) { out.previous_tangent = unit_or_zero(linear_part(previous) * tangent.xyz); }
        @if(RESTART_SEAMS) { out.previous_direction = posed_normal(previous, vertex.seam_direction.xyz); }
    }
    return out;
}

fn skin(rows: vec4u, weights: vec4f) -> JointData {
    let a = load_joint(rows.x);
    let b = load_joint(rows.y);
    let c = load_joint(rows.z);
    let d = load_joint(rows.w);
    return JointData(
        weights.x * a.current + weights.y * b.current + weights.z * c.current + weights.w * d.current,
        weights.x * a.previous + weights.y * b.previous + weights.z * c.previous + weights.w * d.previous,
    );
}
