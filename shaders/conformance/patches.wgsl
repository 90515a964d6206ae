// Follows pixels.wgsl, and shows each patch as one triangle. Its three vertex numbers are a hash of
// the patch's index and of its points in order. The program declares `SIZE`.

struct Levels {
    outer: vec4f,
    inner: vec2f,
    patch_index: u32,
}

fn control(points: array<Point, SIZE>, patch_index: u32) -> Levels {
    return Levels(vec4f(1), vec2f(1), patch_index);
}

fn evaluate(points: array<Point, SIZE>, coord: vec3f, levels: Levels) -> Point {
    var first = levels.patch_index;
    for (var i = 0u; i < SIZE; i++) {
        first = (31u * first + points[i].index) % 65521u;
    }
    return Point(place(3u * first + u32(coord.y + 2 * coord.z)), first);
}

// The same triangles from a plain list. Which vertex comes first is free, so all have one colour.
@vertex
fn listed_patches(@builtin(vertex_index) index: u32) -> Point {
    return Point(place(index), index / 3u);
}
