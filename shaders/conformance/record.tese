#version 450
// It never runs, as record.tesc discards every patch.

layout(triangles) in;

void main() {
    gl_Position = vec4(0, 0, 0, 1);
}
