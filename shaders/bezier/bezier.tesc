#version 450
// `control` of patches.wgsl, as the benchmark's baseline.

layout(vertices = 16) out;
layout(set = 0, binding = 0) uniform View {
    mat4 clip_from_world;
    vec3 eye;
    float level;
};

void main() {
    gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
    gl_TessLevelOuter = float[](level, level, level, level);
    gl_TessLevelInner = float[](level, level);
}
