#version 450
// `control` of terrain.wgsl, as a baseline.

layout(vertices = 4) out;
layout(set = 0, binding = 0) uniform View {
    mat4 clip_from_world;
    vec3 eye;
    float detail;
};

float level(int first, int second) {
    vec3 a = gl_in[first].gl_Position.xyz;
    vec3 b = gl_in[second].gl_Position.xyz;
    return clamp(detail * distance(a.xz, b.xz) / distance(0.5 * (a + b), eye), 2, 64);
}

void main() {
    gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
    if (gl_InvocationID == 0) {
        vec4 outer = vec4(level(0, 2), level(0, 1), level(1, 3), level(2, 3));
        gl_TessLevelOuter = float[](outer.x, outer.y, outer.z, outer.w);
        gl_TessLevelInner = float[](max(outer.y, outer.w), max(outer.x, outer.z));
    }
}
