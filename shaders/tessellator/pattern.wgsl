// The tessellator's pattern in closed form: any vertex or primitive of a patch, from its number.
//
// It is Direct3D 11's reference pattern, which Mesa's software drivers use too. Coordinates are
// integers from 0 to ONE, so that two patches with one level on an edge divide it alike.
//
// The outer edges come first, counter-clockwise from (0, 1), and a frame of triangles joins them to
// the first ring. Inside are a quad's rows, or a triangle's rings from the centre outwards.
//
// Primitives come in an order that suits a vertex cache: the frame goes round once, and the inside
// is cut into bands so narrow that one row of a band is still cached when the next one needs it.
//
// The program declares DOMAIN, SPACING, PRIMITIVE_SIZE (of a primitive) and CLOCKWISE.

const TRIANGLES = 0u;
const QUADS = 1u;
const ISOLINES = 2u;
const EQUAL = 0u;
const ODD = 1u;
const EVEN = 2u;

const ONE = 65536u;
// The cells across a band. Two rows of their vertices fit a cache of 16.
const BAND = 6u;
const SIDES = select(4u, 3u, DOMAIN == TRIANGLES);

// An edge has its number of segments in the low byte. Above is the weight, up to ONE, with which it
// has moved on from two segments fewer. A discarded patch has no segments at all.
struct Pattern {
    outer: vec4u,
    inner: vec2u,
}

// Levels come as bits, since WGSL may assume that no float is NaN.
fn is_positive(bits: u32) -> bool {
    return bits > 0u && bits <= 0x7f800000u;
}

fn fixed_level(bits: u32, spacing: u32) -> u32 {
    let least = select(0x3f800000u, 0x40000000u, spacing == EVEN);
    let most = select(0x42800000u, 0x427c0000u, spacing == ODD);
    let level = bitcast<f32>(select(least, clamp(bits, least, most), is_positive(bits)));
    return select(u32(round(level * f32(ONE))), u32(ceil(level)) * ONE, spacing == EQUAL);
}

fn edge_of(level: u32, spacing: u32) -> u32 {
    let odd = u32(spacing == ODD);
    let half = (level + 1u + odd * ONE) / 2u;
    let pairs = (half + ONE - 1u) / ONE;
    let fractional = (2u * pairs - odd) | ((half - (pairs - 1u) * ONE) << 8u);
    return select(fractional, (level / ONE) | (ONE << 8u), spacing == EQUAL);
}

fn pattern_of(outer: vec4u, inner: vec2u) -> Pattern {
    let discarded = Pattern(vec4u(0u), vec2u(0u));
    var pattern = discarded;
    var largest = 0u;
    for (var side = 0u; side < select(SIDES, 2u, DOMAIN == ISOLINES); side++) {
        if !is_positive(outer[side]) {
            return discarded;
        }
        let spacing = select(SPACING, EQUAL, DOMAIN == ISOLINES && side == 0u);
        let level = fixed_level(outer[side], spacing);
        // FXC cannot store to a vec4 at a variable index.
        pattern.outer += edge_of(level, spacing) * vec4u(vec4u(0u, 1u, 2u, 3u) == vec4u(side));
        largest = max(largest, level);
    }
    var levels = vec2u(fixed_level(inner.x, SPACING), fixed_level(select(inner.x, inner.y, DOMAIN == QUADS), SPACING));
    // Unless the whole patch is minimal, it needs a ring.
    if max(largest, max(levels.x, levels.y)) > ONE {
        levels = max(levels, vec2u(select(ONE + 1u, 2u * ONE, SPACING == EQUAL)));
    }
    pattern.inner = vec2u(edge_of(levels.x, SPACING), edge_of(levels.y, SPACING));
    return pattern;
}

// Floats divide faster than integers do. Below 2^20 the estimate is off by 1 at most.
fn quotient(dividend: u32, divisor: u32) -> u32 {
    let estimate = u32(f32(dividend) / f32(max(divisor, 1u)));
    let product = estimate * divisor;
    return estimate - u32(product > dividend) + u32(product + divisor <= dividend);
}

fn square_root(square: u32) -> u32 {
    return u32(sqrt(f32(square) + 0.5));
}

fn place_on(edge: u32, number: u32) -> u32 {
    let count = edge & 255u;
    let nearer = min(number, count - number);
    var place = nearer * quotient(ONE + count / 2u, count);
    if SPACING != EQUAL {
        let weight = edge >> 8u;
        let pairs = max(count / 2u, 1u) - 1u;
        // The short segment lies after this point.
        let split = select(2u * (pairs - (1u << firstLeadingBit(pairs | 1u))) + 1u, 0u, pairs == 0u);
        let coarse = (nearer - u32(nearer > split)) * quotient(ONE + pairs, max(count, 3u) - 2u);
        place = (coarse * (ONE - weight) + place * weight + ONE / 2u) / ONE;
    }
    return select(select(ONE - place, place, nearer == number), ONE / 2u, 2u * number == count);
}

fn total(counts: vec4u) -> u32 {
    return counts.x + counts.y + counts.z + counts.w;
}

// The vertices inside a triangle's ring that has `size` segments on each side.
fn inside_ring(size: u32) -> u32 {
    return select((3u * (size - 1u) * (size - 1u) + 1u) / 4u, 0u, size == 0u);
}

// The vertices and the primitives.
fn counts_of(pattern: Pattern) -> vec2u {
    let outer = pattern.outer & vec4u(255u);
    let inner = pattern.inner & vec2u(255u);
    var counts = outer.x * vec2u(outer.y + 1u, outer.y);
    if DOMAIN == QUADS {
        let grid = (inner.x - 1u) * (inner.y - 1u);
        counts = total(outer) + vec2u(grid, 2u * grid - 2u);
    } else if DOMAIN == TRIANGLES {
        let ring = inner.x - 2u;
        counts = total(outer) + vec2u(inside_ring(inner.x), 3u * ring + 3u * ring * ring / 2u);
    }
    return select(select(counts, counts.xx, PRIMITIVE_SIZE == 1u), vec2u(0u), outer.x == 0u);
}

// Which of four runs of these lengths has `number`, and how far into it that is.
fn locate(lengths: vec4u, number: u32) -> vec2u {
    let ends = vec3u(lengths.x, lengths.x + lengths.y, lengths.x + lengths.y + lengths.z);
    let passed = vec3u(vec3u(number) >= ends);
    return vec2u(total(vec4u(passed, 0u)), number - total(vec4u(passed * lengths.xyz, 0u)));
}

fn pick(values: vec4u, side: u32) -> u32 {
    let pair = select(values.xy, values.zw, side >= 2u);
    return select(pair.x, pair.y, (side & 1u) == 1u);
}

fn coordinate_of(pattern: Pattern, number: u32) -> vec2u {
    let outer = pattern.outer & vec4u(255u);
    let inner = pattern.inner & vec2u(255u);
    if DOMAIN == ISOLINES {
        let line = quotient(number, outer.y + 1u);
        return vec2u(place_on(pattern.outer.y, number - line * (outer.y + 1u)), place_on(pattern.outer.x, line));
    }
    // The edges and the inside share two calls of `place_on`, as neighbouring vertices run in step.
    let is_outer = number < total(outer);
    let on_edge = locate(outer, number);
    let rest = select(number - total(outer), 0u, is_outer);
    let edge = select(pattern.inner.x, pick(pattern.outer, on_edge.x), is_outer);
    if DOMAIN == QUADS {
        let row = quotient(rest, inner.x - 1u);
        let along = place_on(edge, select(rest - row * (inner.x - 1u) + 1u, on_edge.y, is_outer));
        let u = pick(vec4u(0u, along, ONE, ONE - along), on_edge.x);
        let v = pick(vec4u(ONE - along, 0u, along, ONE), on_edge.x);
        return select(vec2u(along, place_on(pattern.inner.y, row + 1u)), vec2u(u, v), is_outer);
    }
    var size = square_root(quotient(4u * rest + 2u, 3u)) + 1u;
    size -= (size ^ inner.x) & 1u;
    let ring = (inner.x - size) / 2u;
    let on_ring = locate(vec4u(size, size, ONE, 0u), rest - inside_ring(size));
    let side = select(on_ring.x, on_edge.x, is_outer);
    let inward = select(inner.x - ring - on_ring.y, ring + on_ring.y, side == 1u);
    let outward = select((edge & 255u) - on_edge.y, on_edge.y, side == 1u);
    let depth = select((place_on(pattern.inner.x, ring) * 0xaaaau + ONE / 2u) / ONE, 0u, is_outer);
    let along = place_on(edge, select(inward, outward, is_outer)) - (depth + 1u) / 2u;
    let coordinate = vec2u(select(along, depth, side == 0u), pick(vec4u(along, depth, ONE - along - depth, 0u), side));
    return select(coordinate, vec2u(0x5555u), size == 0u && !is_outer);
}

// What `evaluate` is given.
fn coord_of(pattern: Pattern, number: u32) -> vec3f {
    let place = coordinate_of(pattern, number);
    let third = select(0u, ONE - place.x - place.y, DOMAIN == TRIANGLES);
    return vec3f(vec3u(place, third)) * (1.0 / f32(ONE));
}

// Segments split in an order that keeps the stitches still as levels grow. This gives the segment
// of one half edge that faces a segment of another, or with `back` 1, the last one before it.
fn facing(own_half: u32, segment: u32, other_half: u32, back: u32) -> u32 {
    let bits = firstLeadingBit(vec2u(own_half, other_half) | vec2u(1u));
    let split = vec2u(own_half, other_half) - (vec2u(1u) << bits);
    let key = (select(2u * (segment - split.x), segment, segment <= 2u * split.x) << (5u - bits.x)) - back;
    let other = key >> (5u - bits.y);
    return select(split.y + other / 2u, other, other < 2u * split.y);
}

// The number of a vertex on a triangle's ring, counted from the first inner vertex.
fn ring_vertex(size: u32, side: u32, place: u32) -> u32 {
    let around = side * size + place;
    return inside_ring(size) + select(around, 0u, around == 3u * size);
}

// The same for the first ring of either domain.
fn frame_vertex(inner: vec2u, side: u32, place: u32) -> u32 {
    if DOMAIN == TRIANGLES {
        return ring_vertex(inner.x - 2u, side, place);
    }
    let last = inner - 2u;
    let column = pick(vec4u(0u, place, last.x, last.x - place), side);
    return pick(vec4u(last.y - place, 0u, place, last.y), side) * (inner.x - 1u) + column;
}

// Each triangle of the frame has one segment as its base: of the outer edge, or of the ring.
fn frame_triangle(outer: vec4u, inner: vec2u, lengths: vec4u, number: u32) -> vec3u {
    let found = locate(lengths, number);
    let side = found.x;
    let outside = pick(outer, side);
    let inside = pick(inner.yxyx, side);
    // The two kinds take turns, in proportion.
    let length = outside + inside - 2u;
    let passed = quotient(found.y * outside + outside - 1u, length);
    let is_outer = (passed + 1u) * length < (found.y + 2u) * outside;
    // A ring's segments count from 1, as those of its whole edge do.
    let segment = select(found.y - passed + 1u, passed, is_outer);
    let own = select(inside, outside, is_outer);
    let nearer = min(segment, own - 1u - segment);
    var apex = facing(own / 2u, nearer, select(outside, inside, is_outer) / 2u, u32(!is_outer));
    apex = select(select(apex + 1u, 0u, outside == 1u), apex, is_outer);
    apex = select(select(outside, inside - 2u, is_outer) - apex, apex, nearer == segment);
    apex = select(apex, select(outside, inside - 1u, is_outer) / 2u, 2u * segment + 1u == own);

    let start = pick(vec4u(0u, outer.x, outer.x + outer.y, outer.x + outer.y + outer.z), side);
    var on_edge = start + select(vec2u(apex), vec2u(segment, segment + 1u), is_outer);
    on_edge *= vec2u(on_edge != vec2u(total(outer)));
    let on_ring = total(outer) + frame_vertex(inner, side, select(segment - 1u, apex, is_outer));
    return select(vec3u(total(outer) + frame_vertex(inner, side, segment), on_ring, on_edge.x), vec3u(on_edge, on_ring), is_outer);
}

// One of the two triangles of a cell, whose corners run counter-clockwise. It is cut from the first
// corner or from the second.
fn half_cell(corners: vec4u, from_first: bool, which: u32) -> vec3u {
    let turned = select(corners.yzwx, corners, from_first);
    return select(turned.xyz, turned.xzw, which == 1u);
}

fn inside_quad(inner: vec2u, number: u32) -> vec3u {
    let cells = inner - 2u;
    let left = BAND * quotient(number / 2u, BAND * cells.y);
    let width = min(BAND, cells.x - left);
    let in_band = number / 2u - left * cells.y;
    let row = quotient(in_band, width);
    let cell = vec2u(left + in_band - row * width, row);
    let first = row * (inner.x - 1u) + cell.x;
    // The diagonals point at the centre.
    let offset = vec2i(2u * cell + 3u) - vec2i(inner);
    let corners = first + vec4u(0u, 1u, inner.x, inner.x - 1u);
    return half_cell(corners, offset.y != 0 && offset.x * offset.y >= 0, number & 1u);
}

// The column and the row of a cell in a trapezoid that is numbered by columns. Its first row has
// `columns` cells, and each further one has a cell less at both ends.
fn in_trapezoid(columns: u32, rows: u32, number: u32) -> vec2u {
    let ramp = rows * (rows - 1u) / 2u;
    let from_end = rows * (columns + 1u - rows) - 1u - number;
    let nearer = min(number, from_end);
    let on_ramp = (square_root(8u * nearer + 1u) - 1u) / 2u;
    let full = quotient(max(number, ramp) - ramp, rows);
    let sloping = vec2u(select(columns - 1u - on_ramp, on_ramp, number < ramp), nearer - on_ramp * (on_ramp + 1u) / 2u);
    return select(vec2u(rows - 1u + full, number - ramp - full * rows), sloping, nearer < ramp);
}

// Outside a ring of some size, each side has cells and a triangle at each corner. Two of those
// triangles count as the first cell of a side. A band has up to BAND such rings.
fn inside_triangle(inner: u32, number: u32) -> vec3u {
    if number == 0u && (inner & 1u) == 1u {
        return vec3u(0u, 1u, 2u);
    }
    var within = square_root(quotient(2u * number + 1u, 3u));
    within -= (within ^ inner) & 1u;
    let largest = inner - 4u - 2u * BAND * quotient(inner - 4u - within, 2u * BAND);
    let rings = min(BAND, largest / 2u + 1u);
    let least = largest + 2u - 2u * rings;
    let found = locate(vec4u(rings * (least + largest + 2u)), number - 3u * least * least / 2u);
    let place = in_trapezoid(largest + 1u, rings, found.y / 2u);
    let size = largest - 2u * place.y;
    let is_behind = place.x == place.y && (found.y & 1u) == 0u;
    let side = select(found.x, select(found.x - 1u, 2u, found.x == 0u), is_behind);
    let cell = select(place.x - place.y, size + 1u, is_behind);
    let corners = vec4u(
        ring_vertex(size + 2u, side, cell),
        ring_vertex(size + 2u, side, cell + 1u),
        ring_vertex(size, side, min(cell, size)),
        ring_vertex(size, side, max(cell, 1u) - 1u),
    );
    let is_corner = cell == 0u || cell > size;
    return select(half_cell(corners, 2u * cell <= size + 1u, found.y & 1u), corners.xyz, is_corner);
}

// The numbers of a primitive's vertices. It has PRIMITIVE_SIZE of them.
fn primitive_of(pattern: Pattern, number: u32) -> vec3u {
    let outer = pattern.outer & vec4u(255u);
    let inner = pattern.inner & vec2u(255u);
    if PRIMITIVE_SIZE == 1u {
        return vec3u(number);
    }
    if DOMAIN == ISOLINES {
        return number + quotient(number, outer.y) + vec3u(0u, 1u, 1u);
    }
    let lengths = (outer + inner.yxyx - 2u) * vec4u(1u, 1u, 1u, SIDES - 3u);
    var corners: vec3u;
    if inner.x == 1u {
        corners = vec3u(0u, 1u + number, 2u + number);
    } else if number < total(lengths) {
        corners = frame_triangle(outer, inner, lengths, number);
    } else if DOMAIN == QUADS {
        corners = total(outer) + inside_quad(inner, number - total(lengths));
    } else {
        corners = total(outer) + inside_triangle(inner.x, number - total(lengths));
    }
    return select(corners, corners.xzy, CLOCKWISE);
}
