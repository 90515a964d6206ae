// A hash table from a vertex to its cache slot, which is where its key lies.
// `tessellator/vertex_hash.rs` fills the same on the CPU.
//
// A key is the vertex's complement, and an empty cell is 0. Of two keys that want one cell, the
// greater stays and the other moves on. So the order in which they come does not matter, and
// `atomicMax` is all that filling it takes. A cell always stays empty.
//
// The program declares `table_word`, which reads a word of the work buffer.

fn first_cell(key: u32, size: u32) -> u32 {
    let mixed = key * 0x9e3779b1u;
    return (mixed ^ (mixed >> 15u)) % size;
}

fn next_cell(cell: u32, size: u32) -> u32 {
    return select(cell + 1u, 0u, cell + 1u == size);
}

// With no table, the vertex is its own cache slot.
fn cache_slot_in(table: u32, size: u32, vertex: u32) -> u32 {
    if table == 0u {
        return vertex;
    }
    var cell = first_cell(~vertex, size);
    for (var tries = 1u; tries < size && table_word(table + cell) > ~vertex; tries++) {
        cell = next_cell(cell, size);
    }
    return cell;
}
