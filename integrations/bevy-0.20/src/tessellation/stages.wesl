// Bevy's passes differ in the attributes that they have, and a material should not have to know.
// This module carries posed corners to a material's `Point`, and from there to Bevy's fragment
// stage.

import package::tessellation::{Point, unit_or_zero};
import bevy_pbr::render::view_transformations::position_world_to_clip;
import bevy_render::globals::Globals;
@if(PREPASS_PIPELINE)
import bevy_pbr::prepass::io::VertexOutput;
@if(!PREPASS_PIPELINE)
import bevy_pbr::render::{forward_io::VertexOutput, mesh_view_bindings::globals};

@if(PREPASS_PIPELINE)
@group(0) @binding(1) var<uniform> globals: Globals;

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
    @if(RESTART_MOTION) @location(8) previous_position: vec3f,
    @if(RESTART_MOTION && VERTEX_NORMALS) @location(9) previous_normal: vec3f,
    @if(RESTART_MOTION && VERTEX_TANGENTS) @location(10) previous_tangent: vec3f,
    @if(RESTART_SEAMS) @location(11) direction: vec3f,
    @if(RESTART_SEAMS) @location(12) seam_uv: vec3f,
    @if(RESTART_SEAMS) @location(13) edge_uvs: vec4f,
    @if(RESTART_SEAMS && RESTART_MOTION) @location(14) previous_direction: vec3f,
    @if(RESTART_GRADIENTS && !TESSELLATED) @location(15) u_gradient: vec3f,
    @if(RESTART_GRADIENTS && !TESSELLATED) @location(16) v_gradient: vec3f,
}

// What all triangles at a corner agree on, as in `seams.rs`, and in world space.
struct Seam {
    direction: vec3f,
    uv: vec2f,
    has_edge: bool,
    edge_uvs: vec4f,
    // Of u and v, where there is no triangle to take them from.
    gradients: mat2x3f,
}

fn inverse_transpose(matrix: mat3x3f) -> mat3x3f {
    let cofactors = mat3x3f(cross(matrix[1], matrix[2]), cross(matrix[2], matrix[0]), cross(matrix[0], matrix[1]));
    return cofactors * (1.0 / dot(matrix[0], cofactors[0]));
}

fn linear_part(transform: mat4x4f) -> mat3x3f {
    return mat3x3f(transform[0].xyz, transform[1].xyz, transform[2].xyz);
}

fn posed_normal(world_from_local: mat4x4f, normal: vec3f) -> vec3f {
    return unit_or_zero(inverse_transpose(linear_part(world_from_local)) * normal);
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

fn current_seam(in: Corner) -> Seam {
    var out: Seam;
    @if(VERTEX_UVS_A) { out.uv = in.uv; }
    @if(RESTART_SEAMS) {
        out.direction = in.direction;
        out.uv = in.seam_uv.xy;
        out.has_edge = in.seam_uv.z != 0.0;
        out.edge_uvs = in.edge_uvs;
    }
    @if(RESTART_GRADIENTS && !TESSELLATED) { out.gradients = mat2x3f(in.u_gradient, in.v_gradient); }
    return out;
}

fn current_seams(corners: array<Corner, 3>) -> array<Seam, 3> {
    return array(current_seam(corners[0]), current_seam(corners[1]), current_seam(corners[2]));
}

@if(RESTART_MOTION)
fn previous_point(in: Corner) -> Point {
    var out = current_point(in);
    out.position = in.previous_position;
    out.time -= globals.delta_time;
    @if(VERTEX_NORMALS) { out.normal = in.previous_normal; }
    @if(VERTEX_TANGENTS) { out.tangent = vec4f(in.previous_tangent, in.tangent.w); }
    return out;
}

@if(RESTART_MOTION)
fn previous_points(corners: array<Corner, 3>) -> array<Point, 3> {
    return array(previous_point(corners[0]), previous_point(corners[1]), previous_point(corners[2]));
}

@if(RESTART_MOTION)
fn previous_seam(in: Corner) -> Seam {
    var out = current_seam(in);
    @if(RESTART_SEAMS) { out.direction = in.previous_direction; }
    return out;
}

@if(RESTART_MOTION)
fn previous_seams(corners: array<Corner, 3>) -> array<Seam, 3> {
    return array(previous_seam(corners[0]), previous_seam(corners[1]), previous_seam(corners[2]));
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
