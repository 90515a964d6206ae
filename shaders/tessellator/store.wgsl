// What the fragment stage of the vertex and control passes calls. Its writes are atomic, since a
// repeated index repeats them, and so that draws need no barrier between them.
//
// The program declares GROUP, and VEC4S for each point.

@group(GROUP) @binding(2) var<storage, read_write> work: array<atomic<u32>>;

// Some drivers skip a fragment stage that changes no attachment, whatever else it writes. So this is
// added to the target, which is stored.
const SOME_COLOR = vec4f(1.0 / 255.0);

fn table_word(at: u32) -> u32 {
    return atomicLoad(&work[at]);
}

// `place` has the first vec4 of some cache slots, and the three arguments of `cache_slot_in`.
fn first_vec4(place: vec4u) -> u32 {
    return place.x + cache_slot_in(place.y, place.z, place.w) * VEC4S;
}

fn store_vec4(at: u32, vector: vec4u) {
    atomicExchange(&work[4u * at], vector.x);
    atomicExchange(&work[4u * at + 1u], vector.y);
    atomicExchange(&work[4u * at + 2u], vector.z);
    atomicExchange(&work[4u * at + 3u], vector.w);
}
