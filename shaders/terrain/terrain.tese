#version 450
// `evaluate` of terrain.wgsl, as a baseline.

layout(quads, fractional_even_spacing, ccw) in;
layout(set = 0, binding = 0) uniform View {
    mat4 clip_from_world;
};
layout(set = 0, binding = 1) uniform texture2D heights;
layout(set = 0, binding = 2) uniform sampler bilinear;

layout(location = 0) out vec3 world;

void main() {
    vec2 place = gl_in[0].gl_Position.xz * (1 - gl_TessCoord.xy) + gl_in[3].gl_Position.xz * gl_TessCoord.xy;
    world = vec3(place.x, textureLod(sampler2D(heights, bilinear), 0.5 * place + 0.5, 0).x, place.y);
    gl_Position = clip_from_world * vec4(world, 1);
}
