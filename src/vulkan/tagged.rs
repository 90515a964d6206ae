//! wgpu encodes a pass later, perhaps on another thread, and records nothing but a pipeline's handle.
//! So dynamic state must travel inside that handle. A tagged handle stands for the driver's pipeline,
//! and for the value that binding it sets. `docs/internals.md` draws its bits.
//!
//! The tag is odd, so no address has it, and a graphics pipeline whose real handle has it is refused.

use std::sync::atomic::{AtomicPtr, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ash::vk::{self, Handle};

const TAG: u32 = 0xd752_e57b;
const STATE_SHIFT: u32 = 52;
const VALUE_SHIFT: u32 = 56;
const PAGE: usize = 1024;

#[inline(always)]
pub(super) fn is_tagged(pipeline: vk::Pipeline) -> bool {
    pipeline.as_raw() as u32 == TAG
}

#[inline(always)]
fn index(tagged: vk::Pipeline) -> usize {
    (tagged.as_raw() >> 32) as usize % (PAGE * PAGE)
}

/// The states that a bind can set.
pub(super) const RESTART: usize = 0;
pub(super) const TOPOLOGY: usize = 1;
pub(super) const PATCH_SIZE: usize = 2;
/// The values are in the table.
pub(super) const SEVERAL: usize = 3;

/// A tagged handle's state and value.
#[inline(always)]
pub(super) fn setting(tagged: vk::Pipeline) -> (usize, u32) {
    let raw = tagged.as_raw();
    (
        (raw >> STATE_SHIFT) as usize & SEVERAL,
        (raw >> VALUE_SHIFT) as u32,
    )
}

/// What a bind sets. `None` is static state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct InitialState {
    /// Whether restart is dynamic, and so turned off.
    pub restart: bool,
    pub topology: Option<u8>,
    pub patch_size: Option<u32>,
}

impl InitialState {
    fn setting(self) -> (usize, u8) {
        let patch_size = self.patch_size.map(u8::try_from);
        match (self.restart, self.topology, patch_size) {
            (true, None, None) => (RESTART, 0),
            (false, Some(topology), None) => (TOPOLOGY, topology),
            (false, None, Some(Ok(size))) => (PATCH_SIZE, size),
            _ => (SEVERAL, 0),
        }
    }

    fn bits(self) -> u64 {
        let topology = self.topology.map_or(0, |topology| u64::from(topology) + 1);
        u64::from(self.restart) | topology << 8 | u64::from(self.patch_size.unwrap_or(0)) << 32
    }

    #[inline(always)]
    fn from_bits(bits: u64) -> Self {
        Self {
            restart: bits & 1 == 1,
            topology: ((bits >> 8) as u8).checked_sub(1),
            patch_size: Some((bits >> 32) as u32).filter(|&size| size != 0),
        }
    }
}

/// The driver's pipelines, and then their `InitialState`s.
type Page = [AtomicU64; 2 * PAGE];

pub(super) struct TaggedHandles {
    /// The ledger's pages, which never move or go, so that a bind reads them with no lock.
    pages: [AtomicPtr<Page>; PAGE],
    ledger: Mutex<Ledger>,
}

#[derive(Default)]
struct Ledger {
    pages: Vec<Arc<Page>>,
    /// For each index, how many handles have it.
    holders: Vec<u32>,
    free: Vec<usize>,
}

/// What destroying a handle comes to.
pub(super) enum Release {
    /// Another handle still stands for the pipeline.
    Shared,
    Destroy(vk::Pipeline),
}

impl Default for TaggedHandles {
    fn default() -> Self {
        Self {
            pages: [const { AtomicPtr::new(std::ptr::null_mut()) }; PAGE],
            ledger: Mutex::default(),
        }
    }
}

impl TaggedHandles {
    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The first tagged handle of `pipeline`, with restart off. `None` if the table is full.
    pub fn insert(&self, pipeline: vk::Pipeline, initial: InitialState) -> Option<vk::Pipeline> {
        let mut ledger = self.ledger();
        let index = ledger.free.pop().unwrap_or(ledger.holders.len());
        if index / PAGE == ledger.pages.len() {
            let place = self.pages.get(index / PAGE)?;
            let page: Arc<Page> = Arc::new([const { AtomicU64::new(0) }; 2 * PAGE]);
            place.store(Arc::as_ptr(&page).cast_mut(), Ordering::Release);
            ledger.pages.push(page);
        }
        let page = &ledger.pages[index / PAGE];
        page[index % PAGE].store(pipeline.as_raw(), Ordering::Release);
        page[PAGE + index % PAGE].store(initial.bits(), Ordering::Release);
        match ledger.holders.get_mut(index) {
            Some(holders) => *holders = 1,
            None => ledger.holders.push(1),
        }
        let (state, value) = initial.setting();
        let setting = u64::from(value) << VALUE_SHIFT | (state as u64) << STATE_SHIFT;
        Some(vk::Pipeline::from_raw(
            setting | (index as u64) << 32 | u64::from(TAG),
        ))
    }

    /// A further handle for the pipeline of a live `tagged` with dynamic restart, that turns it on.
    pub fn share(&self, tagged: vk::Pipeline) -> vk::Pipeline {
        if let Some(holders) = self.ledger().holders.get_mut(index(tagged)) {
            *holders += 1;
        }
        vk::Pipeline::from_raw(tagged.as_raw() | 1 << VALUE_SHIFT)
    }

    /// The driver's pipeline, and its `InitialState`.
    ///
    /// # Safety
    ///
    /// `tagged` came from this table.
    #[inline(always)]
    pub unsafe fn resolve(
        &self,
        tagged: vk::Pipeline,
    ) -> (vk::Pipeline, impl FnOnce() -> InitialState) {
        let index = index(tagged);
        // SAFETY: its page was stored before it was given out, and lives as long as `self`.
        let page = unsafe { &*self.pages[index / PAGE].load(Ordering::Acquire) };
        (
            vk::Pipeline::from_raw(page[index % PAGE].load(Ordering::Acquire)),
            move || InitialState::from_bits(page[PAGE + index % PAGE].load(Ordering::Acquire)),
        )
    }

    pub fn release(&self, handle: vk::Pipeline) -> Release {
        if !is_tagged(handle) {
            return Release::Destroy(handle);
        }
        let mut ledger = self.ledger();
        match ledger.holders.get_mut(index(handle)) {
            // Not ours after all: the handle of a compute pipeline, say.
            None | Some(0) => Release::Destroy(handle),
            Some(holders @ 1) => {
                *holders = 0;
                ledger.free.push(index(handle));
                let pipeline = &ledger.pages[index(handle) / PAGE][index(handle) % PAGE];
                Release::Destroy(vk::Pipeline::from_raw(pipeline.load(Ordering::Acquire)))
            }
            Some(holders) => {
                *holders -= 1;
                Release::Shared
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tagged_handles_on_many_pages_keep_their_pipelines_and_values() {
        let tagged_handles = TaggedHandles::default();
        let initial = |number: u32| InitialState {
            restart: number.is_multiple_of(2),
            topology: None,
            patch_size: Some(number),
        };
        let pipeline = |number: u32| vk::Pipeline::from_raw(8 * u64::from(number));
        let insert = |number| {
            (
                number,
                tagged_handles
                    .insert(pipeline(number), initial(number))
                    .unwrap(),
            )
        };
        for (number, tagged) in (1..3000).map(insert).collect::<Vec<_>>() {
            // SAFETY: it came from this table.
            let (real, values) = unsafe { tagged_handles.resolve(tagged) };
            assert_eq!((real, values()), (pipeline(number), initial(number)));
            let is_alone = number % 2 == 1 && number < 256;
            assert_eq!(
                setting(tagged),
                if is_alone {
                    (PATCH_SIZE, number)
                } else {
                    (SEVERAL, 0)
                }
            );
            assert!(
                matches!(tagged_handles.release(tagged), Release::Destroy(freed) if freed == real)
            );
        }
    }
}
