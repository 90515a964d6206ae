// Records what the GPU assembles. `control` records patches, and record.geom all else.
// The program declares `SIZE`, the number of vertices in a primitive.

// Each record is a group of draws, a primitive id, and the primitive's vertices.
// Every access is an atomic exchange or sum, so draws need no barrier between them.
struct Records {
    count: atomic<u32>,
    words: array<atomic<u32>>,
}

@group(0) @binding(3) var<storage, read_write> records: Records;

struct Point {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) vertex_and_group: vec2u,
}

struct Levels {
    outer: vec4f,
    inner: vec2f,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32, @builtin(instance_index) group: u32) -> Point {
    return Point(vec4f(0, 0, 0, 1), vec2u(index, group));
}

fn control(points: array<Point, SIZE>, patch_index: u32) -> Levels {
    let start = atomicAdd(&records.count, 1u) * (2u + SIZE);
    if start + 2u + SIZE <= arrayLength(&records.words) {
        atomicExchange(&records.words[start], points[0].vertex_and_group.y);
        atomicExchange(&records.words[start + 1u], patch_index);
        for (var i = 0u; i < SIZE; i++) {
            atomicExchange(&records.words[start + 2u + i], points[i].vertex_and_group.x);
        }
    }
    return Levels();
}

fn evaluate(points: array<Point, SIZE>, coord: vec3f, levels: Levels) -> vec4f {
    return vec4f(0, 0, 0, 1);
}

@fragment
fn fragment() -> @location(0) vec4f {
    return vec4f();
}
