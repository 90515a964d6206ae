#version 450
// `control` and `output_point` of pn_triangles.wgsl, as a baseline.

layout(vertices = 10) out;

layout(location = 0) in vec3 normal[];
layout(location = 1) in vec3 tangent[];

struct Control {
    vec3 position;
    vec3 normal;
    vec3 tangent;
};

layout(location = 0) out Control points[];

Control towards(uint near, uint far) {
    vec3 edge = gl_in[far].gl_Position.xyz - gl_in[near].gl_Position.xyz;
    return Control(
        gl_in[near].gl_Position.xyz + (edge - dot(edge, normal[near]) * normal[near]) / 3,
        normalize(2 * normal[near] + normal[far]),
        normalize(2 * tangent[near] + tangent[far]));
}

Control output_point(uint number) {
    if (number < 9) {
        return towards(number / 3, (number / 3 + number) % 3);
    }
    Control centre = Control(vec3(0), vec3(0), vec3(0));
    for (uint i = 0; i < 3; i++) {
        vec3 ahead = towards(i, (i + 1) % 3).position;
        vec3 behind = towards(i, (i + 2) % 3).position;
        centre.position += (ahead + behind) / 4 - gl_in[i].gl_Position.xyz / 6;
        centre.normal += normal[i] / 3;
        centre.tangent += tangent[i] / 3;
    }
    return centre;
}

void main() {
    points[gl_InvocationID] = output_point(gl_InvocationID);
    if (gl_InvocationID == 0) {
        float level = gl_in[0].gl_Position.w;
        gl_TessLevelOuter = float[](level, level, level, level);
        gl_TessLevelInner = float[](level, level);
    }
}
