#version 450
// `evaluate` of pn_triangles.wgsl, as a baseline.

layout(triangles, equal_spacing, ccw) in;
layout(set = 0, binding = 0) uniform View {
    mat4 clip_from_world;
};

struct Control {
    vec3 position;
    vec3 normal;
    vec3 tangent;
};

layout(location = 0) in Control points[];

layout(location = 0) out vec3 normal;
layout(location = 1) out vec3 tangent;
layout(location = 2) out vec3 world;

float weight(uint number, vec3 coord) {
    if (number == 9) {
        return 6 * coord.x * coord.y * coord.z;
    }
    float near = coord[number / 3];
    return (number % 3 == 0 ? 1.0 : 3.0) * near * near * coord[(number / 3 + number) % 3];
}

void main() {
    Control sum = Control(vec3(0), vec3(0), vec3(0));
    for (uint i = 0; i < 10; i++) {
        float share = weight(i, gl_TessCoord);
        sum.position += share * points[i].position;
        sum.normal += share * points[i].normal;
        sum.tangent += share * points[i].tangent;
    }
    normal = sum.normal;
    tangent = sum.tangent;
    world = sum.position;
    gl_Position = clip_from_world * vec4(sum.position, 1);
}
