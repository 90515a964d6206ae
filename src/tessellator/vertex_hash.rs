//! A draw whose indices lie far apart would waste a vertex cache slot on each vertex between them. So
//! such a draw finds its cache slots in a hash table. This fills that table on the CPU, as
//! `vertex_hash.wgsl` describes it.

/// The cells of a table for so many indices, which is also the most cache slots that they ever take.
pub(super) fn cells(indices: u64) -> u64 {
    indices + indices / 2 + 1
}

/// `table` begins as zeros, and has `cells` for the vertices.
pub(super) fn fill(table: &mut [u32], vertices: &[u32]) {
    for vertex in vertices {
        let mut key = !vertex;
        let mixed = key.wrapping_mul(0x9e37_79b1);
        let mut cell = (mixed ^ (mixed >> 15)) as usize % table.len();
        while key != 0 && table[cell] != key {
            (table[cell], key) = (table[cell].max(key), table[cell].min(key));
            cell = (cell + 1) % table.len();
        }
    }
}
