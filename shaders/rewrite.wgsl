// Rewrites draws to compact lists with indirect arguments, in four dispatches.
//
// Each draw is cut into chunks of 256 bytes, one for each invocation. A chunk's `Summary` says how
// it changes the count of primitives. Summaries join associatively, so a scan tells every chunk
// where its run began and where its output goes. No workgroup waits for another.
//
// The program begins with `arguments.wgsl`.

// 1, 2 or 4; or 0 for draws without indices.
override INDEX_BYTES: u32;
override SHAPE: u32;
// The vertices of a primitive, and how far apart the primitives of a run begin. Here a quad is one.
override SIZE: u32;
override STEP: u32;
// By how many corners the vertices of even and odd triangles move on. 1 reverses a line.
override EVEN_ROTATION: u32;
override ODD_ROTATION: u32;
// Writes primitives with adjacency as plain lines or triangles.
override DROPS_ADJACENCY: bool;

// The values of SHAPE, as in `portable/gpu_types.rs`. The quads come last.
const IN_ORDER = 0u;
const LOOP = 1u;
const TRIANGLE_STRIP = 2u;
const FAN = 3u;
const ADJACENCY_STRIP = 4u;
const POLYGON = 5u;
const QUAD_STRIP = 6u;
const QUADS_CUT_THROUGH_LAST = 7u;
const QUADS_CUT_THROUGH_FIRST = 8u;

override INDEXED: bool = INDEX_BYTES != 0u;
// The arguments of a draw without indices have no base vertex.
override MISSING_WORDS: u32 = select(1u, 0u, INDEXED);
override BYTES: u32 = select(4u, INDEX_BYTES, INDEXED);
override IS_QUAD: bool = SHAPE >= QUAD_STRIP;
// The vertices of a primitive in the output, and the indices that one of the input becomes.
override PRIMITIVE_SIZE: u32 = select(select(SIZE, SIZE / 2u, DROPS_ADJACENCY), 3u, IS_QUAD);
override WRITTEN: u32 = select(PRIMITIVE_SIZE, 6u, IS_QUAD);
override ROTATES: bool = EVEN_ROTATION + ODD_ROTATION != 0u;
override CHUNK: u32 = 256u / BYTES;
// The chunks of a workgroup make a tile.
const WORKGROUP = 128u;
// Above any sum that matters, and low enough that two can be added.
const SATURATED = 1u << 30u;

struct RewriteParams {
    restart: u32,
    marker: u32,
    // Where index 0 lies in `indices`, and how many there are.
    index_start: u32,
    index_count: u32,
    argument_start: u32,
    draw_count: u32,
    max_indices: u32,
    tile_count: u32,
}

@group(0) @binding(0) var<uniform> parameters: RewriteParams;
@group(0) @binding(1) var<storage> indices: array<u32>;
@group(0) @binding(2) var<storage> arguments: array<u32>;
// A `Draw` for each draw, a `Summary` for each tile, then a `Summary` for each chunk.
@group(0) @binding(3) var<storage, read_write> scratch: array<vec4u>;
// The indirect arguments of each draw, then the indices.
@group(0) @binding(4) var<storage, read_write> output: array<u32>;

struct Draw {
    first_chunk: u32,
    first_index: u32,
    count: u32,
    first_output: u32,
    // It is added to the output, as DX12 and OpenGL may lose that of an indirect draw.
    base_vertex: u32,
}

// x: indices before the first marker. y: primitives between the first marker and the last.
// z: indices after the last marker, or all of them if there is none. w: one of the kinds below.
alias Summary = vec4u;
// In HLSL, naga gives `Summary()` and `vec4u()` two helpers of one name, so neither is used.
const NOTHING = Summary(0u);
const UNMARKED = 0u;
const MARKED = 1u;
// It begins a draw, so nothing before it counts.
const FIRST = 2u;

// The primitives of a run that may go on.
fn open_primitives(run: u32) -> u32 {
    return select(0u, (run - SIZE) / STEP + 1u, run >= SIZE);
}

// The primitives of a run that has ended.
fn primitives(run: u32) -> u32 {
    return open_primitives(run) + u32(SHAPE == LOOP && run >= SIZE);
}

fn join(a: Summary, b: Summary) -> Summary {
    let grown = Summary(a.xy, min(a.z + b.z, SATURATED), a.w);
    let opened = Summary(a.z + b.x, b.yz, MARKED);
    let closed = Summary(a.x, a.y + primitives(a.z + b.x) + b.y, b.z, a.w);
    let marked = select(closed, opened, a.w == UNMARKED);
    return select(select(marked, grown, b.w == UNMARKED), b, b.w == FIRST);
}

fn unmarked(count: u32) -> Summary {
    return Summary(0u, 0u, count, UNMARKED);
}

var<workgroup> partial: array<Summary, WORKGROUP>;

// Joins the summaries of all earlier invocations of the workgroup.
fn scan(lane: u32, own: Summary) -> Summary {
    var sum = own;
    partial[lane] = sum;
    for (var reach = 1u; reach < WORKGROUP; reach *= 2u) {
        workgroupBarrier();
        if lane >= reach {
            sum = join(partial[lane - reach], sum);
        }
        workgroupBarrier();
        partial[lane] = sum;
    }
    workgroupBarrier();
    return select(NOTHING, partial[max(lane, 1u) - 1u], lane > 0u);
}

// The share of `count` items that one invocation of a lone workgroup takes.
fn share(lane: u32, count: u32) -> vec2u {
    let each = (count + WORKGROUP - 1u) / WORKGROUP;
    return min(vec2u(lane, lane + 1u) * each, vec2u(count));
}

fn argument(draw: u32, word: u32) -> u32 {
    return arguments[parameters.argument_start + draw * (ARGUMENT_WORDS - MISSING_WORDS) + word];
}

// A draw has no indices if it has no instances, or if its range leaves them.
fn checked_count(draw: u32) -> u32 {
    let count = argument(draw, INDEX_COUNT);
    let available = parameters.index_count - min(argument(draw, FIRST_INDEX), parameters.index_count);
    return select(0u, min(count, SATURATED), count <= available && argument(draw, INSTANCE_COUNT) != 0u);
}

// Gives each draw its chunks and room for its worst case, and writes all arguments but the count.
@compute @workgroup_size(WORKGROUP)
fn assign_offsets(@builtin(local_invocation_index) lane: u32) {
    let own = share(lane, parameters.draw_count);
    var total = NOTHING;
    for (var draw = own.x; draw < own.y; draw++) {
        total = join(total, unmarked(checked_count(draw)));
    }
    var before = scan(lane, total).z;
    for (var draw = own.x; draw < own.y; draw++) {
        let asked = checked_count(draw);
        let count = select(0u, asked, before + asked <= parameters.max_indices);
        let position = min(before, parameters.max_indices);
        // One run has at least the primitives of its parts, so these ranges never overlap.
        let first_output = ARGUMENT_WORDS * parameters.draw_count + WRITTEN * primitives(position);
        scratch[draw] = vec4u(position / CHUNK + draw, argument(draw, FIRST_INDEX), count, first_output);
        let words = ARGUMENT_WORDS * draw;
        output[words + INSTANCE_COUNT] = argument(draw, INSTANCE_COUNT);
        output[words + FIRST_INDEX] = first_output;
        output[words + BASE_VERTEX] = 0u;
        output[words + FIRST_INSTANCE] = argument(draw, FIRST_INSTANCE - MISSING_WORDS);
        before = min(before + asked, SATURATED);
    }
}

fn draw_of(chunk: u32) -> u32 {
    var low = 0u;
    var high = parameters.draw_count;
    while high - low > 1u {
        let middle = (low + high) / 2u;
        if scratch[middle].x <= chunk {
            low = middle;
        } else {
            high = middle;
        }
    }
    return low;
}

fn load_draw(number: u32) -> Draw {
    let words = scratch[number];
    let first_index = words.y + select(0u, parameters.index_start, INDEXED);
    return Draw(words.x, first_index, words.z, words.w, select(0u, argument(number, BASE_VERTEX), INDEXED));
}

fn fetch(draw: Draw, position: u32) -> u32 {
    let at = draw.first_index + position;
    if !INDEXED {
        return at;
    }
    let per_word = 4u / BYTES;
    return (indices[at / per_word] >> (at % per_word * 8u * BYTES)) & (~0u >> (32u - 8u * BYTES));
}

// Sets a bit for each marker among the 32 indices from `base`. The draw's end counts as a marker.
fn markers_at(draw: Draw, base: u32) -> u32 {
    let left = draw.count - base;
    var bits = 0u;
    if parameters.restart != 0u && left > 0u {
        let marker = parameters.marker;
        for (var i = 0u; i < 32u; i += 4u) {
            // Past the end, the last index is read again, and its bits are cleared below.
            let at = base + min(vec4u(0u, 1u, 2u, 3u) + i, vec4u(left - 1u));
            let four = vec4u(fetch(draw, at.x), fetch(draw, at.y), fetch(draw, at.z), fetch(draw, at.w));
            // A `select` on integer vectors would need GLSL 4.50.
            let found = vec4u(four == vec4u(marker)) << vec4u(0u, 1u, 2u, 3u);
            bits |= (found.x | found.y | found.z | found.w) << i;
        }
    }
    let end = 1u << (left % 32u);
    return select(bits, (bits & (end - 1u)) | end, left < 32u);
}

fn chunk_slot(chunk: u32) -> u32 {
    return parameters.draw_count + parameters.tile_count + chunk;
}

// Summarizes each chunk, and scans the chunks of each tile.
@compute @workgroup_size(WORKGROUP)
fn summarize(@builtin(workgroup_id) tile: vec3u, @builtin(local_invocation_index) lane: u32) {
    let chunk = tile.x * WORKGROUP + lane;
    let draw = load_draw(draw_of(chunk));
    let begin = (chunk - draw.first_chunk) * CHUNK;
    var own = Summary(0u, 0u, 0u, select(UNMARKED, FIRST, begin == 0u));
    var start = begin;
    for (var base = begin; base < begin + CHUNK && base <= draw.count; base += 32u) {
        for (var bits = markers_at(draw, base); bits != 0u; bits &= bits - 1u) {
            let stop = base + firstTrailingBit(bits);
            own = join(own, Summary(stop - start, 0u, 0u, MARKED));
            start = stop + 1u;
        }
    }
    own = join(own, unmarked(begin + CHUNK - start));

    let before = scan(lane, own);
    scratch[chunk_slot(chunk)] = before;
    if lane == WORKGROUP - 1u {
        scratch[parameters.draw_count + tile.x] = join(before, own);
    }
}

// Replaces each tile's summary with that of all the tiles before it.
@compute @workgroup_size(WORKGROUP)
fn scan_tiles(@builtin(local_invocation_index) lane: u32) {
    let own = share(lane, parameters.tile_count) + parameters.draw_count;
    var total = NOTHING;
    for (var tile = own.x; tile < own.y; tile++) {
        total = join(total, scratch[tile]);
    }
    var before = scan(lane, total);
    for (var tile = own.x; tile < own.y; tile++) {
        let summary = scratch[tile];
        scratch[tile] = before;
        before = join(before, summary);
    }
}

fn is_vertex(draw: Draw, position: u32) -> bool {
    if position >= draw.count {
        return false;
    }
    return parameters.restart == 0u || fetch(draw, position) != parameters.marker;
}

fn put(slot: u32, draw: Draw, position: u32) {
    output[slot] = fetch(draw, position) + draw.base_vertex;
}

// Where in its primitive a vertex goes, so that the right one provokes.
fn rotated(vertex: u32, odd: u32) -> u32 {
    if !ROTATES {
        return vertex;
    }
    let moved = vertex + select(EVEN_ROTATION, ODD_ROTATION, odd == 1u) * (PRIMITIVE_SIZE / 3u);
    let wrapped = select(moved, moved - PRIMITIVE_SIZE, moved >= PRIMITIVE_SIZE);
    return select(PRIMITIVE_SIZE - 1u - vertex, wrapped, PRIMITIVE_SIZE % 3u == 0u);
}

fn put_line(slot: u32, draw: Draw, a: u32, b: u32) {
    put(slot + rotated(0u, 0u), draw, a);
    put(slot + rotated(1u, 0u), draw, b);
}

fn put_triangle(slot: u32, draw: Draw, odd: u32, a: u32, b: u32, c: u32) {
    put(slot + rotated(0u, odd), draw, a);
    put(slot + rotated(1u, odd), draw, b);
    put(slot + rotated(2u, odd), draw, c);
}

// Writes the primitive of this `number` in the run that begins at `start`.
fn write_primitive(draw: Draw, start: u32, number: u32, slot: u32) {
    let first = start + number * STEP;
    let odd = number % 2u;
    if DROPS_ADJACENCY && SIZE == 4u {
        put_line(slot, draw, first + 1u, first + 2u);
    } else if DROPS_ADJACENCY {
        let swap = select(0u, 2u * odd, SHAPE == ADJACENCY_STRIP);
        put_triangle(slot, draw, odd, first, first + 2u + swap, first + 4u - swap);
    } else if SHAPE == TRIANGLE_STRIP {
        put_triangle(slot, draw, odd, first, first + 1u + odd, first + 2u - odd);
    } else if SHAPE == FAN {
        put_triangle(slot, draw, odd, first + 1u, first + 2u, start);
    } else if SHAPE == POLYGON {
        put_triangle(slot, draw, odd, start, first + 1u, first + 2u);
    } else if SHAPE == QUAD_STRIP {
        put_triangle(slot, draw, 0u, first, first + 1u, first + 3u);
        put_triangle(slot + 3u, draw, 1u, first, first + 3u, first + 2u);
    } else if IS_QUAD {
        let last = u32(SHAPE == QUADS_CUT_THROUGH_LAST);
        put_triangle(slot, draw, 0u, first, first + 1u, first + 2u + last);
        put_triangle(slot + 3u, draw, 1u, first + last, first + 2u, first + 3u);
    } else if SHAPE == ADJACENCY_STRIP {
        let behind = select(first - 2u, first + 1u, number == 0u);
        let goes_on = is_vertex(draw, first + 6u) && is_vertex(draw, first + 7u);
        put(slot + rotated(0u, odd), draw, first);
        put(slot + rotated(1u, odd), draw, select(behind, first + 3u, odd == 1u));
        put(slot + rotated(2u, odd), draw, first + 2u + 2u * odd);
        put(slot + rotated(3u, odd), draw, first + 5u + u32(goes_on));
        put(slot + rotated(4u, odd), draw, first + 4u - 2u * odd);
        put(slot + rotated(5u, odd), draw, select(first + 3u, behind, odd == 1u));
    } else {
        for (var vertex = 0u; vertex < SIZE; vertex++) {
            put(slot + rotated(vertex, odd), draw, first + vertex);
        }
    }
}

// Writes the primitives that end in each chunk. The chunk with a draw's end writes its count.
@compute @workgroup_size(WORKGROUP)
fn emit(@builtin(workgroup_id) tile: vec3u, @builtin(local_invocation_index) lane: u32) {
    let chunk = tile.x * WORKGROUP + lane;
    let draw_number = draw_of(chunk);
    let draw = load_draw(draw_number);
    let begin = (chunk - draw.first_chunk) * CHUNK;
    let earlier = join(scratch[parameters.draw_count + tile.x], scratch[chunk_slot(chunk)]);
    let before = select(earlier, NOTHING, begin == 0u);

    var start = begin - before.z;
    var number = open_primitives(before.z);
    var slot = draw.first_output + WRITTEN * (before.y + number);
    for (var base = begin; base < begin + CHUNK && base <= draw.count; base += 32u) {
        var bits = markers_at(draw, base);
        loop {
            let stop = base + select(32u, firstTrailingBit(bits), bits != 0u);
            if start + number * STEP + SIZE <= stop {
                write_primitive(draw, start, number, slot);
                slot += WRITTEN;
                number++;
            }
            if start + number * STEP + SIZE <= stop {
                continue;
            }
            if bits == 0u {
                break;
            }
            if SHAPE == LOOP && number > 0u {
                put_line(slot, draw, stop - 1u, start);
                slot += WRITTEN;
            }
            if stop == draw.count {
                break;
            }
            start = stop + 1u;
            number = 0u;
            bits &= bits - 1u;
        }
    }
    if begin <= draw.count && draw.count < begin + CHUNK {
        output[ARGUMENT_WORDS * draw_number + INDEX_COUNT] = slot - draw.first_output;
    }
}
