// Shows what a prepass wrote.

import bevy_pbr::prepass::utils::{prepass_motion_vector, prepass_normal};
import bevy_pbr::render::forward_io::VertexOutput;

@group(constants::MATERIAL_BIND_GROUP) @binding(0) var<uniform> shows_motion: u32;

@fragment
fn fragment(in: VertexOutput) -> @location(0) vec4f {
    if shows_motion == 0u {
        return vec4f(0.5 + 0.5 * prepass_normal(in.position, 0u), 1.0);
    }
    return vec4f(0.3 + 5.0 * prepass_motion_vector(in.position, 0u), 0.3, 1.0);
}
