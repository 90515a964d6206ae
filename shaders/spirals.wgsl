// The web page's polylines: spirals that widen outwards. Each vertex follows from its number.

const CURVES = 36u;
const STEPS = 24u;

struct Stroke {
    @builtin(position) position: vec4f,
    @location(0) color: vec3f,
    // A share of the draw's width.
    @location(1) width: f32,
}

@vertex
fn vertex(@builtin(vertex_index) number: u32) -> Stroke {
    let curve = number / STEPS;
    let along = f32(number % STEPS) / f32(STEPS - 1);
    let radius = 0.08 + along * (0.5 + 0.16 * f32(curve % 3));
    let angle = 6.2832 * f32(curve) / f32(CURVES) + 2 * radius;
    let color = 0.65 + 0.35 * cos(angle + vec3f(0, 1.3, 2.4));
    return Stroke(vec4f(radius * cos(angle), radius * sin(angle), 0, 1), color, 0.05 + radius);
}

@fragment
fn fragment(stroke: Stroke) -> @location(0) vec4f {
    return vec4f(stroke.color, 1);
}
