// Captured vertices are already in world space, so Bevy's vertex stages cannot draw them. This one
// does, in any of Bevy's passes.

import package::tessellation::Point;
import package::tessellation::stages::{Corner, Output, output};
import bevy_pbr::render::mesh_functions;

// The locations are those of `layout.rs`. Positions and directions are in world space.
struct Captured {
    @location(0) position: vec3f,
    @if(RESTART_MOTION) @location(1) previous_position: vec3f,
    @location(2) normal: vec3f,
    @location(3) instance_index: u32,
    @if(VERTEX_UVS_A) @location(4) uv: vec2f,
    @if(VERTEX_UVS_B) @location(5) uv_b: vec2f,
    @if(VERTEX_TANGENTS) @location(6) tangent: vec4f,
    @if(VERTEX_COLORS) @location(7) color: vec4f,
}

@vertex
fn vertex(in: Captured) -> Output {
    var point: Point;
    point.position = in.position;
    point.normal = in.normal;
    @if(VERTEX_UVS_A) { point.uv = in.uv; }
    @if(VERTEX_UVS_B) { point.uv_b = in.uv_b; }
    @if(VERTEX_TANGENTS) { point.tangent = in.tangent; }
    @if(VERTEX_COLORS) { point.color = in.color; }
    var instance: Corner;
    instance.instance_index = in.instance_index;
    @if(VISIBILITY_RANGE_DITHER) {
        let origin = mesh_functions::get_world_from_local(in.instance_index)[3];
        instance.dither = mesh_functions::get_visibility_range_dither_level(in.instance_index, origin);
    }
    var out = output(point, instance);
    @if(RESTART_MOTION) { out.previous_world_position = vec4f(in.previous_position, 1.0); }
    return out;
}
