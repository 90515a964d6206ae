//! Only the GPU knows how many triangles a frame's levels make. This module owns the buffers that a
//! kernel captures into. It reads the counts back some frames later, and works out the sizes to ask
//! the budget for.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bevy::prelude::*;
use bevy::render::render_resource::{Buffer, BufferDescriptor, BufferUsages};
use bevy::render::renderer::RenderDevice;
use bytemuck::{Pod, Zeroable};

use super::budget::Demand;

pub(super) const ARGUMENT_BYTES: u64 = size_of::<wgpu::util::DrawIndexedIndirectArgs>() as u64;
const COUNT_BYTES: usize = size_of::<JobCounts>();
const INDEX_BYTES: u64 = size_of::<u32>() as u64;
/// The vertices and indices of one patch at level 1, and at the highest.
const PLAIN_PATCH: [u64; 2] = [3, 3];
const FINEST_PATCH: [u64; 2] = [3072, 17_859];
/// The capacity that is kept for a first frame or a camera cut, whose counts nobody knows yet.
const RESERVE: [u64; 2] = [150_000, 750_000];

/// What `Capture::with_counts` writes for each job.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct JobCounts {
    made_vertices: u32,
    made_indices: u32,
    wanted_vertices: u32,
    wanted_indices: u32,
}

/// Each pair is the vertices, and then the indices.
pub(super) struct OutputBuffers {
    pub units: [u64; 2],
    pub buffers: Option<Buffers>,
    readback: Arc<Mutex<Readback>>,
}

pub(in crate::tessellation) struct Buffers {
    pub geometry: [Buffer; 2],
    pub arguments: Buffer,
}

#[derive(Default)]
struct Readback {
    wanted: [u64; 2],
    is_pending: bool,
}

fn lock(readback: &Mutex<Readback>) -> MutexGuard<'_, Readback> {
    readback.lock().unwrap_or_else(PoisonError::into_inner)
}

fn create(device: &RenderDevice, label: &str, size: u64, usage: BufferUsages) -> Buffer {
    device.create_buffer(&BufferDescriptor {
        label: Some(label),
        size,
        usage,
        mapped_at_creation: false,
    })
}

impl OutputBuffers {
    pub fn new(stride: u64) -> Self {
        Self {
            units: [stride, INDEX_BYTES],
            buffers: None,
            readback: default(),
        }
    }

    /// None asks for more than `largest`, unless level 1 does.
    pub fn demands(&self, patches: u64, largest: u64) -> [Demand; 2] {
        let wanted: [u64; 2] = lock(&self.readback).wanted;
        [0, 1].map(|part| {
            let most: u64 = (patches * FINEST_PATCH[part]).min(largest / self.units[part]);
            let least: u64 = patches * PLAIN_PATCH[part];
            let with_headroom: u64 = (2 * wanted[part].max(least)).max(RESERVE[part]);
            Demand {
                least: least * self.units[part],
                wanted: wanted[part].min(most) * self.units[part],
                with_headroom: with_headroom.min(most) * self.units[part],
                present: (self.buffers.as_ref()).map_or(0, |buffers| buffers.geometry[part].size()),
            }
        })
    }

    /// Nothing in them outlives a frame, so new buffers need no copy.
    pub fn resize(&mut self, sizes: [u64; 2], jobs: usize, device: &RenderDevice) -> &Buffers {
        let old = self.buffers.take();
        let geometry = [0, 1].map(|part| {
            let size: u64 = sizes[part] / self.units[part] * self.units[part];
            let (label, usage) = [
                ("tessellated vertices", BufferUsages::VERTEX),
                ("tessellated indices", BufferUsages::INDEX),
            ][part];
            let usage = usage | BufferUsages::STORAGE | BufferUsages::COPY_SRC;
            let old = old.as_ref().map(|old| old.geometry[part].clone());
            (old.filter(|old| old.size() == size))
                .unwrap_or_else(|| create(device, label, size, usage))
        });
        let size: u64 = ARGUMENT_BYTES * jobs.next_power_of_two() as u64;
        let usage = BufferUsages::INDIRECT | BufferUsages::COPY_DST | BufferUsages::COPY_SRC;
        let arguments = (old
            .map(|old| old.arguments)
            .filter(|old| old.size() >= size))
        .unwrap_or_else(|| create(device, "tessellation arguments", size, usage));
        self.buffers.insert(Buffers {
            geometry,
            arguments,
        })
    }

    /// A buffer for this frame's counts, unless an earlier frame's are still awaited.
    pub fn counts_buffer(&self, jobs: usize, device: &RenderDevice) -> Option<Buffer> {
        let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
        (!lock(&self.readback).is_pending).then(|| {
            create(
                device,
                "tessellation counts",
                (COUNT_BYTES * jobs) as u64,
                usage,
            )
        })
    }

    /// Nothing waits for them. They arrive in a later frame.
    pub fn read_counts(&self, counts: Buffer, encoder: &wgpu::CommandEncoder) {
        lock(&self.readback).is_pending = true;
        let (readback, mapped) = (self.readback.clone(), wgpu::Buffer::clone(&counts));
        encoder.map_buffer_on_submit(&counts, wgpu::MapMode::Read, .., move |outcome| {
            let mut readback = lock(&readback);
            readback.is_pending = false;
            if let Some(bytes) = outcome.ok().and_then(|()| mapped.get_mapped_range(..).ok()) {
                let jobs = (bytes.as_chunks::<COUNT_BYTES>().0.iter())
                    .map(|&job| bytemuck::cast::<_, JobCounts>(job));
                readback.wanted = [
                    jobs.clone().map(|job| u64::from(job.wanted_vertices)).sum(),
                    jobs.map(|job| u64::from(job.wanted_indices)).sum(),
                ];
            }
        });
    }
}
