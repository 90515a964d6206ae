// Lights a surface with red and blue swapped.

import bevy_pbr::render::{
    forward_io::VertexOutput,
    pbr_fragment::pbr_input_from_standard_material,
    pbr_functions::{apply_pbr_lighting, main_pass_post_lighting_processing},
};

@fragment
fn fragment(in: VertexOutput, @builtin(front_facing) is_front: bool) -> @location(0) vec4f {
    var surface = pbr_input_from_standard_material(in, is_front);
    surface.material.base_color = vec4f(surface.material.base_color.bgr, 1.0);
    return main_pass_post_lighting_processing(surface, apply_pbr_lighting(surface));
}
