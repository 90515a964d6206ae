#version 450
// `evaluate` of patches.wgsl, as the benchmark's baseline.

layout(quads, equal_spacing, ccw) in;
layout(set = 0, binding = 0) uniform View {
    mat4 clip_from_world;
};

layout(location = 0) out vec3 world;
layout(location = 1) out vec3 normal;
layout(location = 2) out vec2 coord;

vec4 bernstein(float t) {
    float s = 1 - t;
    return vec4(s * s * s, 3 * s * s * t, 3 * s * t * t, t * t * t);
}

vec4 bernstein_slope(float t) {
    float s = 1 - t;
    return 3 * vec4(-s * s, s * (s - 2 * t), t * (2 * s - t), t * t);
}

vec3 blend(vec4 u, vec4 v) {
    vec3 sum = vec3(0);
    for (int row = 0; row < 4; row++) {
        vec3 along = vec3(0);
        for (int column = 0; column < 4; column++) {
            along += u[column] * gl_in[4 * row + column].gl_Position.xyz;
        }
        sum += v[row] * along;
    }
    return sum;
}

void main() {
    coord = gl_TessCoord.xy;
    world = blend(bernstein(coord.x), bernstein(coord.y));
    vec2 uv = clamp(coord, 0.002, 0.998);
    vec3 along_u = blend(bernstein_slope(uv.x), bernstein(uv.y));
    vec3 along_v = blend(bernstein(uv.x), bernstein_slope(uv.y));
    normal = normalize(cross(along_u, along_v));
    gl_Position = clip_from_world * vec4(world, 1);
}
