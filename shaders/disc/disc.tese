#version 450
// Bends a triangle with its first corner at the centre into a sector of a disc.

layout(triangles, equal_spacing, ccw) in;
layout(set = 0, binding = 5) uniform Settings {
    float level;
    float radius;
};

layout(location = 0) in vec3 corner_color[];
layout(location = 0) out vec3 color;

void main() {
    vec2 rim = gl_TessCoord.y * gl_in[1].gl_Position.xy + gl_TessCoord.z * gl_in[2].gl_Position.xy;
    gl_Position = vec4(rim / max(length(rim), 1e-6) * (1 - gl_TessCoord.x) * radius, 0, 1);
    color = mat3(corner_color[0], corner_color[1], corner_color[2]) * gl_TessCoord;
}
