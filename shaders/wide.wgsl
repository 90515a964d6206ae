// Widens lines and points in the vertex stage.
//
// Each line or point is drawn as a strip of quads. The strip has two corners, one on each side, at each
// of its stations. A corner finds its primitive from its own number, reads that primitive's vertices
// from the rewritten list, and is moved sideways from one of them:
//
//     butt ends, or a point         round ends
//     0---------2                   0--2---------4--6     side 0
//     a         b                   (  a         b  )
//     1---------3                   1--3---------5--7     side 1
//
// The fragment stage cuts the outer quads round. All corners of a primitive compute the same from the
// same two vertices, so they agree on whether it is drawn.
//
// The program declares GROUP, CORNERS, IS_ROUND, CLIPS_DEPTH, FACE_INDICES and FACE_PRIMITIVES.

// `portable/wide.rs` has the same struct.
struct WideParams {
    viewport: vec2f,
    width: f32,
    base_vertex: u32,
    first_index: u32,
    index_count: u32,
    // After the GPU rewrite, the two above are in the list, among the arguments at this word.
    is_counted_by_gpu: u32,
    arguments: u32,
    // For each vertex buffer that is pulled, the word of its binding at which it begins.
    first_words: array<vec4u, 4>,
}

@group(GROUP) @binding(0) var<uniform> params: WideParams;
@group(GROUP) @binding(1) var<storage> list: array<u32>;

// Some devices that have vertex formats of 16-bit floats lack `unpack2x16float`.
fn half_to_float(bits: u32) -> f32 {
    let exponent = (bits >> 10u) & 31u;
    let fraction = bits & 1023u;
    let normal = (select(exponent + 112u, 255u, exponent == 31u) << 23u) | (fraction << 13u);
    let magnitude = select(normal, bitcast<u32>(f32(fraction) / 16777216.0), exponent == 0u);
    return bitcast<f32>(magnitude | ((bits & 0x8000u) << 16u));
}

struct Place {
    // The two vertices of a line, or a point's twice.
    vertices: vec2u,
    station: u32,
    side: u32,
    is_drawn: bool,
}

// Where a face has the corner of its outline. A quad is the triangles a b c and a c d.
fn in_face(corner: u32) -> u32 {
    if FACE_PRIMITIVES == 1u {
        return min(corner, FACE_INDICES - 1u);
    }
    let wrapped = corner % FACE_PRIMITIVES;
    return select(wrapped, 5u, wrapped == 3u);
}

// No branch depends on `params` alone: lavapipe would compile the stage again for each value.
fn locate(number: u32) -> Place {
    let on_gpu = params.is_counted_by_gpu != 0u;
    let first = select(params.first_index, list[params.arguments + FIRST_INDEX], on_gpu);
    let count = select(params.index_count, list[params.arguments + INDEX_COUNT], on_gpu);
    let primitive = number / CORNERS;
    let face = primitive / FACE_PRIMITIVES * FACE_INDICES;
    let at = first + select(0u, face, face < count);
    let edge = primitive % FACE_PRIMITIVES;
    let vertices = vec2u(list[at + in_face(edge)], list[at + in_face(edge + 1u)]);
    return Place(vertices + params.base_vertex, number % CORNERS / 2u, number % 2u, face < count);
}

struct Corner {
    position: vec4f,
    // How much it has of each vertex's outputs: of those with perspective, and of the linear ones.
    weights: vec2f,
    linear_weights: vec2f,
    // From the middle of a point or a round end, in radii, with x pointing outwards.
    offset: vec2f,
}

// All corners of what is not drawn lie here.
const NOWHERE = vec4f(2.0, 2.0, 2.0, 1.0);

// `x != x` is false for a NaN on some drivers.
fn is_finite(position: vec4f) -> bool {
    let exponents = bitcast<vec4u>(position) & vec4u(0x7f800000u);
    return all(exponents != vec4u(0x7f800000u));
}

fn moved(position: vec4f, pixels: vec2f, is_drawn: bool) -> vec4f {
    let corner = vec4f(position.xy + pixels * (2.0 * position.w) / params.viewport, position.zw);
    return select(NOWHERE, corner, is_drawn);
}

fn point_corner(place: Place, position: vec4f, size: f32) -> Corner {
    let offset = vec2f(2.0 * f32(place.station) - 1.0, 1.0 - 2.0 * f32(place.side));
    let is_drawn = place.is_drawn && is_finite(position) && is_finite(vec4f(size)) && size > 0.0;
    let own = vec2f(1.0, 0.0);
    return Corner(moved(position, 0.5 * size * params.width * offset, is_drawn), own, own, offset);
}

fn point_coord(corner: Corner) -> vec2f {
    return 0.5 + corner.offset * vec2f(0.5, -0.5);
}

// What is left of a line. Each end is kept as the weights of both vertices: one factor would round
// to 1 where a vertex is very far away.
struct Segment {
    start: vec4f,
    end: vec4f,
    start_weights: vec2f,
    end_weights: vec2f,
    is_drawn: bool,
}

// Keeps the part on the positive side of `plane`. No variable here holds a struct, as naga would give
// that a layout which Vulkan forbids.
fn clip(given: Segment, plane: vec4f) -> Segment {
    let distances = vec2f(dot(given.start, plane), dot(given.end, plane));
    let is_outside = distances < vec2f(0.0);
    if !any(is_outside) {
        return given;
    }
    let shares = abs(distances.yx) / (abs(distances.x) + abs(distances.y));
    let position = shares.x * given.start + shares.y * given.end;
    let weights = shares.x * given.start_weights + shares.y * given.end_weights;
    return Segment(
        select(given.start, position, is_outside.x),
        select(given.end, position, is_outside.y),
        select(given.start_weights, weights, is_outside.x),
        select(given.end_weights, weights, is_outside.y),
        given.is_drawn && max(distances.x, distances.y) > 0.0,
    );
}

// Lines end at a view this many times as wide. Without planes for depth, its sides keep w above 0.
const GUARD_BAND = 16.0;

fn clipped(a: vec4f, b: vec4f) -> Segment {
    let whole = Segment(a, b, vec2f(1.0, 0.0), vec2f(0.0, 1.0), is_finite(a) && is_finite(b));
    if CLIPS_DEPTH {
        return clip(clip(whole, vec4f(0.0, 0.0, 1.0, 0.0)), vec4f(0.0, 0.0, -1.0, 1.0));
    }
    let narrowed = clip(clip(whole, vec4f(1.0, 0.0, 0.0, GUARD_BAND)), vec4f(-1.0, 0.0, 0.0, GUARD_BAND));
    return clip(clip(narrowed, vec4f(0.0, 1.0, 0.0, GUARD_BAND)), vec4f(0.0, -1.0, 0.0, GUARD_BAND));
}

// The widths of two vertices, each times its w. That product is linear along the line for a width in
// world units. A vertex that is not in front of the camera has no width in pixels, and takes the other's.
fn scaled_widths(widths: vec2f, w: vec2f) -> vec2f {
    let is_in_pixels = (w < vec2f(0.0)) & (widths >= vec2f(0.0));
    let scaled = select(widths, widths.yx, is_in_pixels) * w;
    let is_divided_by_0 = (w == vec2f(0.0)) & !vec2(is_finite(widths.xxxx), is_finite(widths.yyyy));
    return select(scaled, scaled.yx, is_divided_by_0);
}

// `widths` are those of the two vertices. They are linear on screen, as a width in world units is.
fn line_corner(place: Place, a: vec4f, b: vec4f, widths: vec2f) -> Corner {
    let segment = clipped(a, b);
    // This has the direction on screen without a division by w, which may be nearly 0.
    let span = (segment.end.xy * segment.start.w - segment.start.xy * segment.end.w) * params.viewport;
    let extent = max(abs(span.x), abs(span.y));
    let along = normalize(select(vec2f(1.0, 0.0), span / extent, extent > 0.0));
    let is_end = place.station >= CORNERS / 4u;
    let outwards = select(-along, along, is_end);

    // Far beyond the view, the move sideways would be lost in rounding. So this end is cut there.
    let shortened = clip(segment, vec4f(-outwards, 0.0, GUARD_BAND));
    let own = select(shortened.start, shortened.end, is_end);
    // Rounding must not leave a clipped end outside, where the rasterizer would clip it again.
    let position = vec4f(own.xy, select(own.z, max(min(own.z, own.w), 0.0), CLIPS_DEPTH), own.w);
    let weights = select(shortened.start_weights, shortened.end_weights, is_end);
    let is_clipped = weights.x != 0.0 && weights.y != 0.0;
    let linear_weights = select(weights, weights * vec2f(a.w, b.w) / position.w, is_clipped);

    let is_cap = IS_ROUND && !is_clipped && (place.station == 0u || place.station == 3u);
    let offset = vec2f(select(0.0, 1.0, is_cap), 1.0 - 2.0 * f32(place.side));
    let direction = offset.x * outwards + offset.y * vec2f(-along.y, along.x);
    let scaled = scaled_widths(widths, vec2f(a.w, b.w));
    let width = select(select(widths.x, widths.y, weights.x == 0.0), dot(weights, scaled) / position.w, is_clipped);
    let radius = 0.5 * params.width * max(width, 0.0);
    let is_drawn = place.is_drawn && segment.is_drawn && is_finite(vec4f(scaled, extent, 0.0));
    return Corner(moved(position, radius * direction, is_drawn), weights, linear_weights, offset);
}
