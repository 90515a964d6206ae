// The vertex and fragment stages around disc.tesc and disc.tese.

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) color: vec3f,
}

// Vertex 0 is the centre, and 1 to 6 lie on the rim.
@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Corner {
    if index == 0u {
        return Corner(vec4f(0, 0, 0, 1), vec3f(1));
    }
    let angle = radians(60.0 * f32(index));
    return Corner(vec4f(cos(angle), sin(angle), 0, 1), 0.5 + 0.5 * cos(angle + vec3f(0, 2, 4)));
}

@fragment
fn fragment(corner: Corner) -> @location(0) vec4f {
    return vec4f(corner.color, 1);
}
