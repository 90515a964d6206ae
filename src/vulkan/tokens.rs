//! Handles that stand for a pipeline with dynamic restart, and for the setting that a bind gives.
//!
//! A token's low half is a tag, and its high half an index into its device's table and the setting.
//! The tag is odd, so no address has it. A graphics pipeline whose real handle has it is refused.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use ash::vk::{self, Handle};

const TAG: u32 = 0xd752_e57b;
const RESTART: u64 = 1 << 63;
const PAGE: usize = 1024;

#[inline(always)]
pub(super) fn is_token(pipeline: vk::Pipeline) -> bool {
    pipeline.as_raw() as u32 == TAG
}

#[inline(always)]
fn index(token: vk::Pipeline) -> usize {
    (token.as_raw() >> 32) as usize % (PAGE * PAGE)
}

pub(super) struct Tokens {
    /// The driver's pipelines. Pages never move, so that a bind reads them with no lock.
    pages: [OnceLock<Box<[AtomicU64; PAGE]>>; PAGE],
    ledger: Mutex<Ledger>,
}

#[derive(Default)]
struct Ledger {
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

impl Default for Tokens {
    fn default() -> Self {
        Self {
            pages: [const { OnceLock::new() }; PAGE],
            ledger: Mutex::default(),
        }
    }
}

impl Tokens {
    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The first token of `pipeline`, with restart off. `None` if the table is full.
    pub fn insert(&self, pipeline: vk::Pipeline) -> Option<vk::Pipeline> {
        let mut ledger = self.ledger();
        let index = ledger.free.pop().unwrap_or(ledger.holders.len());
        let page = self.pages.get(index / PAGE)?;
        let page = page.get_or_init(|| Box::new([const { AtomicU64::new(0) }; PAGE]));
        page[index % PAGE].store(pipeline.as_raw(), Ordering::Release);
        match ledger.holders.get_mut(index) {
            Some(holders) => *holders = 1,
            None => ledger.holders.push(1),
        }
        Some(vk::Pipeline::from_raw(
            (index as u64) << 32 | u64::from(TAG),
        ))
    }

    /// A further handle for the pipeline of a live `token`, with restart on.
    pub fn share(&self, token: vk::Pipeline) -> vk::Pipeline {
        if let Some(holders) = self.ledger().holders.get_mut(index(token)) {
            *holders += 1;
        }
        vk::Pipeline::from_raw(token.as_raw() | RESTART)
    }

    /// The driver's pipeline and the setting.
    #[inline(always)]
    pub fn resolve(&self, token: vk::Pipeline) -> (vk::Pipeline, vk::Bool32) {
        let index = index(token);
        let page = self.pages[index / PAGE].get();
        let pipeline = page.map_or(0, |page| page[index % PAGE].load(Ordering::Acquire));
        (
            vk::Pipeline::from_raw(pipeline),
            (token.as_raw() & RESTART != 0).into(),
        )
    }

    pub fn release(&self, handle: vk::Pipeline) -> Release {
        if !is_token(handle) {
            return Release::Destroy(handle);
        }
        let mut ledger = self.ledger();
        match ledger.holders.get_mut(index(handle)) {
            // Not ours after all: the handle of a compute pipeline, say.
            None | Some(0) => Release::Destroy(handle),
            Some(holders @ 1) => {
                *holders = 0;
                ledger.free.push(index(handle));
                Release::Destroy(self.resolve(handle).0)
            }
            Some(holders) => {
                *holders -= 1;
                Release::Shared
            }
        }
    }
}
