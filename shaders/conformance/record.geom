#version 450
// Records each primitive as record.wgsl describes, and draws nothing. It is compiled for each INPUT.

layout(INPUT) in;
layout(triangle_strip, max_vertices = 3) out;

layout(location = 0) flat in uvec2 vertex_and_group[];

layout(set = 0, binding = 3, std430) buffer Records {
    uint count;
    uint words[];
};

void main() {
    const uint size = vertex_and_group.length();
    uint start = atomicAdd(count, 1) * (2 + size);
    if (start + 2 + size <= words.length()) {
        atomicExchange(words[start], vertex_and_group[0].y);
        atomicExchange(words[start + 1], gl_PrimitiveIDIn);
        for (uint i = 0; i < size; i++) {
            atomicExchange(words[start + 2 + i], vertex_and_group[i].x);
        }
    }
}
