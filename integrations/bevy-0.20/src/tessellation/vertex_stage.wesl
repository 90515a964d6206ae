// On the hardware and vertices-only routes, a corner must be skinned and morphed just as Bevy does
// it. So this module calls Bevy's own vertex stage, and makes a corner of its output.

import package::tessellation::unit_or_zero;
import package::tessellation::stages::{Corner, inverse_transpose, linear_part, posed_normal};
import bevy_pbr::render::{mesh_functions, skinning};
@if(PREPASS_PIPELINE)
import bevy_pbr::prepass::{prepass::vertex, io::{Vertex, decompress_vertex}};
@if(!PREPASS_PIPELINE)
import bevy_pbr::render::{mesh::vertex, forward_io::{Vertex, decompress_vertex}};

alias Input = Vertex;

fn corner(in: Vertex) -> Corner {
    let placed = vertex(in);
    var current = mesh_functions::get_world_from_local(in.instance_index);
    @if(SKINNED) {
        current = skinning::skin_model(in.joint_indices, in.joint_weights, in.instance_index);
    }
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
    @if(RESTART_SEAMS) {
        out.direction = posed_normal(current, in.restart_direction);
        out.seam_uv = in.restart_uv;
        out.edge_uvs = in.restart_edge_uvs;
    }
    @if(RESTART_GRADIENTS && !TESSELLATED) {
        let to_world = inverse_transpose(linear_part(current));
        out.u_gradient = to_world * in.restart_u_gradient;
        out.v_gradient = to_world * in.restart_v_gradient;
    }
    @if(RESTART_MOTION) {
        out.previous_position = placed.previous_world_position.xyz;
        var previous = mesh_functions::get_previous_world_from_local(in.instance_index);
        @if(SKINNED && HAS_PREVIOUS_SKIN) {
            previous = skinning::skin_prev_model(in.joint_indices, in.joint_weights, in.instance_index);
        }
        // Bevy keeps no directions from the previous frame, and displacement follows them.
        let back = linear_part(previous) * transpose(inverse_transpose(linear_part(current)));
        @if(VERTEX_NORMALS) {
            out.previous_normal = unit_or_zero(inverse_transpose(back) * out.normal);
        }
        @if(VERTEX_TANGENTS) { out.previous_tangent = unit_or_zero(back * out.tangent.xyz); }
        @if(RESTART_SEAMS) { out.previous_direction = posed_normal(previous, in.restart_direction); }
    }
    return out;
}
