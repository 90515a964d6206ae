
// wgpu-restart appends the rest to a material's shader, whose `Levels`, `control` and `evaluate`
// it names. Imports cannot follow declarations, so the paths are written out.

struct RestartLevels {
    outer: vec4f,
    inner: vec2f,
    current: Levels,
    @if(PREPASS_PIPELINE && MOTION_VECTOR_PREPASS) previous: Levels,
}

alias RestartCorner = bevy_wgpu_restart::tessellation::stages::Corner;
alias RestartInput = bevy_wgpu_restart::tessellation::stages::Input;
alias RestartOutput = bevy_wgpu_restart::tessellation::stages::Output;

fn restart_control(corners: array<RestartCorner, 3>, patch_index: u32) -> RestartLevels {
    var levels: RestartLevels;
    levels.current = control(bevy_wgpu_restart::tessellation::stages::current_points(corners));
    levels.outer = levels.current.outer;
    levels.inner = levels.current.inner;
    @if(PREPASS_PIPELINE && MOTION_VECTOR_PREPASS) {
        levels.previous = control(bevy_wgpu_restart::tessellation::stages::previous_points(corners));
    }
    return levels;
}

fn restart_evaluate(corners: array<RestartCorner, 3>, coord: vec3f, levels: RestartLevels) -> RestartOutput {
    let points = bevy_wgpu_restart::tessellation::stages::current_points(corners);
    var out = bevy_wgpu_restart::tessellation::stages::output(evaluate(points, coord, levels.current), corners[0]);
    @if(PREPASS_PIPELINE && MOTION_VECTOR_PREPASS) {
        let previous = bevy_wgpu_restart::tessellation::stages::previous_points(corners);
        out.previous_world_position = vec4f(evaluate(previous, coord, levels.previous).position, 1.0);
    }
    return out;
}

@if(RESTART_VERTEX_STAGE)
@vertex
fn restart_corner(in: RestartInput) -> RestartCorner {
    return bevy_wgpu_restart::tessellation::stages::corner(in);
}

// Without a tessellator, each vertex is the first corner of a patch with no extent.
// This entry point also keeps the two functions above from being stripped as unused.
@if(RESTART_VERTEX_STAGE)
@vertex
fn restart_displace(in: RestartInput) -> RestartOutput {
    let corner = bevy_wgpu_restart::tessellation::stages::corner(in);
    let corners = array(corner, corner, corner);
    return restart_evaluate(corners, vec3f(1.0, 0.0, 0.0), restart_control(corners, 0u));
}
