#version 450
// Records each patch as record.wgsl describes, whatever its size, and discards it.

layout(vertices = 1) out;

layout(location = 0) flat in uvec2 vertex_and_group[];

layout(set = 0, binding = 3, std430) buffer Records {
    uint count;
    uint words[];
};

void main() {
    uint size = gl_PatchVerticesIn;
    uint start = atomicAdd(count, 1) * (2 + size);
    if (start + 2 + size <= words.length()) {
        atomicExchange(words[start], vertex_and_group[0].y);
        atomicExchange(words[start + 1], gl_PrimitiveID);
        for (uint i = 0; i < size; i++) {
            atomicExchange(words[start + 2 + i], vertex_and_group[i].x);
        }
    }
    gl_TessLevelOuter = float[](0, 0, 0, 0);
    gl_TessLevelInner = float[](0, 0);
}
