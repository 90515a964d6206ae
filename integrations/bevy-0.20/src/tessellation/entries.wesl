// wgpu-restart appends the rest to a material's shader, whose `Levels`, `control` and `evaluate`
// it names. Imports cannot follow declarations, so the paths are written out.

struct RestartLevels {
    outer: vec4f,
    inner: vec2f,
    current: Levels,
    @if(RESTART_MOTION) previous: Levels,
}

alias RestartCorner = bevy_wgpu_restart::tessellation::stages::Corner;
@if(RESTART_CAPTURE) alias RestartInput = bevy_wgpu_restart::tessellation::compute::patches::Input;
@if(RESTART_CAPTURE) alias RestartOutput = bevy_wgpu_restart::tessellation::compute::patches::Output;
@if(!RESTART_CAPTURE) alias RestartInput = bevy_wgpu_restart::tessellation::vertex_stage::Input;
@if(!RESTART_CAPTURE) alias RestartOutput = bevy_wgpu_restart::tessellation::stages::Output;

fn restart_pose(in: RestartInput) -> RestartCorner {
    @if(RESTART_CAPTURE) return bevy_wgpu_restart::tessellation::compute::patches::corner(in);
    @if(!RESTART_CAPTURE) return bevy_wgpu_restart::tessellation::vertex_stage::corner(in);
}

fn restart_control(corners: array<RestartCorner, 3>, patch_index: u32) -> RestartLevels {
    var levels: RestartLevels;
    levels.current = control(bevy_wgpu_restart::tessellation::stages::current_points(corners));
    levels.outer = levels.current.outer;
    levels.inner = levels.current.inner;
    @if(RESTART_MOTION) {
        levels.previous = control(bevy_wgpu_restart::tessellation::stages::previous_points(corners));
    }
    return levels;
}

fn restart_evaluate(corners: array<RestartCorner, 3>, coord: vec3f, levels: RestartLevels) -> RestartOutput {
    let points = bevy_wgpu_restart::tessellation::stages::current_points(corners);
    @if(RESTART_WELDED) let point = evaluate_welded(points, bevy_wgpu_restart::tessellation::stages::current_seams(corners), coord, levels.current);
    @if(!RESTART_WELDED) let point = evaluate(points, coord, levels.current);
    @if(RESTART_CAPTURE) var out = bevy_wgpu_restart::tessellation::compute::patches::output(point, corners[0]);
    @if(!RESTART_CAPTURE) var out = bevy_wgpu_restart::tessellation::stages::output(point, corners[0]);
    @if(RESTART_MOTION) {
        let before = bevy_wgpu_restart::tessellation::stages::previous_points(corners);
        @if(RESTART_WELDED) let previous = evaluate_welded(before, bevy_wgpu_restart::tessellation::stages::previous_seams(corners), coord, levels.previous);
        @if(!RESTART_WELDED) let previous = evaluate(before, coord, levels.previous);
        out.previous_world_position = vec4f(previous.position, 1.0);
    }
    return out;
}

@if(RESTART_VERTEX_STAGE && TESSELLATED)
@vertex
fn restart_corner(in: RestartInput) -> RestartCorner {
    return restart_pose(in);
}

// With no subdivision, each vertex is the first corner of a patch with no extent.
// This entry point also keeps the two functions above from being stripped as unused.
@if(RESTART_VERTEX_STAGE)
@vertex
fn restart_displace(in: RestartInput) -> RestartOutput {
    let corner = restart_pose(in);
    let corners = array(corner, corner, corner);
    return restart_evaluate(corners, vec3f(1.0, 0.0, 0.0), restart_control(corners, 0u));
}
