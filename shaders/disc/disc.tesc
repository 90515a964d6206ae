#version 450

layout(vertices = 3) out;
layout(set = 0, binding = 5) uniform Settings {
    float level;
    float radius;
};

layout(location = 0) in vec3 color[];
layout(location = 0) out vec3 corner_color[];

void main() {
    gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
    corner_color[gl_InvocationID] = color[gl_InvocationID];
    gl_TessLevelOuter[gl_InvocationID] = level;
    gl_TessLevelInner[0] = level;
}
