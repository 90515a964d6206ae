// Carries vertices from Bevy's vertex stage to a material's `Point`, and from there to Bevy's
// fragment stage. All that differs between the passes is here.

import package::tessellation::{Point, unit_or_zero};
import bevy_pbr::render::{mesh_functions, skinning, view_transformations::position_world_to_clip};
import bevy_render::globals::Globals;
@if(PREPASS_PIPELINE)
import bevy_pbr::prepass::{prepass::vertex, io::{Vertex, VertexOutput, decompress_vertex}};
@if(!PREPASS_PIPELINE)
import bevy_pbr::render::{mesh::vertex, forward_io::{Vertex, VertexOutput, decompress_vertex}};
@if(!PREPASS_PIPELINE)
import bevy_pbr::render::mesh_view_bindings::globals;

@if(PREPASS_PIPELINE)
@group(0) @binding(1) var<uniform> globals: Globals;

alias Input = Vertex;
alias Output = VertexOutput;

// Only what the mesh and the pass have, as the room between stages is small.
struct Corner {
    @builtin(position) world_position: vec4f,
    @location(0) local_position: vec3f,
    @location(1) @interpolate(flat) instance_index: u32,
    @if(VERTEX_NORMALS) @location(2) normal: vec3f,
    @if(VERTEX_TANGENTS) @location(3) tangent: vec4f,
    @if(VERTEX_UVS_A) @location(4) uv: vec2f,
    @if(VERTEX_UVS_B) @location(5) uv_b: vec2f,
    @if(VERTEX_COLORS) @location(6) color: vec4f,
    @if(VISIBILITY_RANGE_DITHER) @location(7) @interpolate(flat) dither: i32,
    @if(PREPASS_PIPELINE && MOTION_VECTOR_PREPASS) @location(8) previous_position: vec3f,
    @if(PREPASS_PIPELINE && MOTION_VECTOR_PREPASS && VERTEX_NORMALS) @location(9) previous_normal: vec3f,
    @if(PREPASS_PIPELINE && MOTION_VECTOR_PREPASS && VERTEX_TANGENTS) @location(10) previous_tangent: vec3f,
}

fn corner(in: Vertex) -> Corner {
    let placed = vertex(in);
    var out: Corner;
    out.world_position = placed.world_position;
    out.local_position = decompress_vertex(in, in.instance_index).position;
    out.instance_index = in.instance_index;
    @if(VERTEX_NORMALS) { out.normal = placed.world_normal; }
    @if(VERTEX_TANGENTS) { out.tangent = placed.world_tangent; }
    @if(VERTEX_UVS_A) { out.uv = placed.uv; }
    @if(VERTEX_UVS_B) { out.uv_b = placed.uv_b; }
    @if(VERTEX_COLORS) { out.color = placed.color; }
    @if(VISIBILITY_RANGE_DITHER) { out.dither = placed.visibility_range_dither; }
    @if(PREPASS_PIPELINE && MOTION_VECTOR_PREPASS) {
        out.previous_position = placed.previous_world_position.xyz;
        // Bevy keeps no directions from the previous frame, and displacement follows them.
        let back = previous_from_current(in);
        @if(VERTEX_NORMALS) {
            out.previous_normal = unit_or_zero(inverse_transpose(back) * out.normal);
        }
        @if(VERTEX_TANGENTS) { out.previous_tangent = unit_or_zero(back * out.tangent.xyz); }
    }
    return out;
}

@if(PREPASS_PIPELINE && MOTION_VECTOR_PREPASS)
fn previous_from_current(in: Vertex) -> mat3x3f {
    var current = mesh_functions::get_world_from_local(in.instance_index);
    var previous = mesh_functions::get_previous_world_from_local(in.instance_index);
    @if(SKINNED) {
        current = skinning::skin_model(in.joint_indices, in.joint_weights, in.instance_index);
    }
    @if(SKINNED && HAS_PREVIOUS_SKIN) {
        previous = skinning::skin_prev_model(in.joint_indices, in.joint_weights, in.instance_index);
    }
    return linear_part(previous) * transpose(inverse_transpose(linear_part(current)));
}

fn inverse_transpose(matrix: mat3x3f) -> mat3x3f {
    let cofactors = mat3x3f(cross(matrix[1], matrix[2]), cross(matrix[2], matrix[0]), cross(matrix[0], matrix[1]));
    return cofactors * (1.0 / dot(matrix[0], cofactors[0]));
}

fn linear_part(transform: mat4x4f) -> mat3x3f {
    return mat3x3f(transform[0].xyz, transform[1].xyz, transform[2].xyz);
}

fn current_point(in: Corner) -> Point {
    var out: Point;
    out.position = in.world_position.xyz;
    out.local_position = in.local_position;
    out.color = vec4f(1.0);
    out.instance_index = in.instance_index;
    out.time = globals.time;
    @if(VERTEX_NORMALS) { out.normal = in.normal; }
    @if(VERTEX_TANGENTS) { out.tangent = in.tangent; }
    @if(VERTEX_UVS_A) { out.uv = in.uv; }
    @if(VERTEX_UVS_B) { out.uv_b = in.uv_b; }
    @if(VERTEX_COLORS) { out.color = in.color; }
    return out;
}

fn current_points(corners: array<Corner, 3>) -> array<Point, 3> {
    return array(current_point(corners[0]), current_point(corners[1]), current_point(corners[2]));
}

@if(PREPASS_PIPELINE && MOTION_VECTOR_PREPASS)
fn previous_point(in: Corner) -> Point {
    var out = current_point(in);
    out.position = in.previous_position;
    out.time -= globals.delta_time;
    @if(VERTEX_NORMALS) { out.normal = in.previous_normal; }
    @if(VERTEX_TANGENTS) { out.tangent = vec4f(in.previous_tangent, in.tangent.w); }
    return out;
}

@if(PREPASS_PIPELINE && MOTION_VECTOR_PREPASS)
fn previous_points(corners: array<Corner, 3>) -> array<Point, 3> {
    return array(previous_point(corners[0]), previous_point(corners[1]), previous_point(corners[2]));
}

// `first` gives what is the same for a whole instance.
fn output(point: Point, first: Corner) -> VertexOutput {
    var out: VertexOutput;
    out.position = position_world_to_clip(point.position);
    out.world_position = vec4f(point.position, 1.0);
    out.world_normal = point.normal;
    @if(VERTEX_TANGENTS) { out.world_tangent = point.tangent; }
    @if(VERTEX_UVS_A) { out.uv = point.uv; }
    @if(VERTEX_UVS_B) { out.uv_b = point.uv_b; }
    @if(VERTEX_COLORS) { out.color = point.color; }
    @if(VERTEX_OUTPUT_INSTANCE_INDEX) { out.instance_index = first.instance_index; }
    @if(VISIBILITY_RANGE_DITHER) { out.visibility_range_dither = first.dither; }
    @if(UNCLIPPED_DEPTH_ORTHO_EMULATION) {
        // The fragment stage writes the true depth, so a caster before the near plane is kept.
        out.unclipped_depth = out.position.z;
        out.position.z = min(out.position.z, 1.0);
    }
    return out;
}
