//! Counts what Rust code allocates on each thread.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static COUNT: Cell<usize> = const { Cell::new(0) };
    static LIVE: Cell<isize> = const { Cell::new(0) };
    static EVER: Cell<usize> = const { Cell::new(0) };
    static EXHAUSTED: Cell<bool> = const { Cell::new(false) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if EXHAUSTED.get() {
            return std::ptr::null_mut();
        }
        COUNT.set(COUNT.get() + 1);
        EVER.set(EVER.get() + layout.size());
        LIVE.set(LIVE.get() + layout.size() as isize);
        // SAFETY: by the caller.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE.set(LIVE.get() - layout.size() as isize);
        // SAFETY: by the caller.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// The bytes that this thread has allocated, freed or not.
pub fn bytes_ever() -> usize {
    EVER.get()
}

/// How many allocations `work` makes, and how many bytes it keeps.
pub fn measure(work: impl FnOnce()) -> (usize, isize) {
    let (count, live) = (COUNT.get(), LIVE.get());
    work();
    (COUNT.get() - count, LIVE.get() - live)
}

#[test]
fn rewriting_into_a_buffer_allocates_nothing_and_into_a_vector_once() {
    let indices: Vec<u16> = (0..5000).map(|index| index % 97).collect();
    for topology in reference::TOPOLOGIES {
        let mut output = vec![0; wgpu_restart::rewrite_bound(topology, indices.len())];
        let into = || {
            assert!(
                wgpu_restart::rewrite_into(topology, &indices, Some(0), &mut output).unwrap() > 0
            )
        };
        assert_eq!(measure(into), (0, 0));
        assert_eq!(
            measure(|| drop(wgpu_restart::rewrite(topology, &indices, Some(0)))),
            (1, 0)
        );
    }
}

#[test]
fn a_rewrite_without_memory_is_an_error() {
    EXHAUSTED.set(true);
    let result = wgpu_restart::rewrite(wgpu_restart::Topology::LineLoop, &[1u8, 2], None);
    EXHAUSTED.set(false);
    assert_eq!(result, Err(wgpu_restart::RewriteError::OutOfMemory));
}

#[test]
fn a_warm_index_list_allocates_nothing() {
    use wgpu_restart::{IndexList, Primitives};
    let indices: Vec<u16> = (0..2000).map(|index| index % 97).collect();
    let (mut shorts, mut words) = (IndexList::<u16>::new(), IndexList::<u32>::new());
    let mut frame = || {
        shorts.clear();
        words.clear();
        for topology in reference::TOPOLOGIES {
            for length in [2000, 4, 100] {
                let indexed =
                    Primitives::indexed(topology, &indices[..length]).with_restart_value(0);
                for primitives in [indexed, Primitives::unindexed(topology, 0..length as u32)] {
                    assert_eq!(shorts.push(primitives), words.push(primitives));
                }
            }
        }
    };
    assert!(measure(&mut frame).0 > 0);
    assert_eq!(measure(&mut frame), (0, 0));
}
