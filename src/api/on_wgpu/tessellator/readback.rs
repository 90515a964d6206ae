//! Only the GPU learns how many vertices a batch has, or that a draw was skipped. The CPU needs both,
//! but must not stall for them. `Readback` copies the totals out, and a later preparation finds them
//! if they have arrived.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::super::{compat, scopes, wgpu};
use super::LABEL;
use crate::assembly::DeviceError;
use crate::tessellator::{GpuTotals, OutputCounts, Totals};

const BYTES: u64 = size_of::<GpuTotals>() as u64;

/// Each readback on its way holds a clone.
#[derive(Debug, Default)]
pub(super) struct Readback(Arc<Mutex<Arrived>>);

#[derive(Debug, Default)]
struct Arrived {
    totals: Option<Totals>,
    /// Whether the last readback had a skipped draw. A warning in every frame would drown the log.
    has_skipped: bool,
    buffers: Vec<wgpu::Buffer>,
}

impl Readback {
    fn lock(&self) -> MutexGuard<'_, Arrived> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The newest totals, once.
    pub fn take(&self) -> Option<Totals> {
        self.lock().totals.take()
    }

    pub fn is_waiting(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }

    /// `work` begins with the totals of at most so many patches, whose primitives have `primitive_size`.
    pub fn ask(
        &self,
        device: &wgpu::Device,
        encoder: &mut wgpu::CommandEncoder,
        work: &wgpu::Buffer,
        patches: u64,
        primitive_size: u32,
    ) -> Result<(), DeviceError> {
        let desc = wgpu::BufferDescriptor {
            label: LABEL,
            size: BYTES,
            usage: wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST,
            mapped_at_creation: false,
        };
        let spare = self.lock().buffers.pop();
        let buffer = match spare {
            Some(buffer) => buffer,
            None => scopes::create(device, || device.create_buffer(&desc))?,
        };
        encoder.copy_buffer_to_buffer(work, 0, &buffer, 0, BYTES);
        let (readback, mapped) = (Self(Arc::clone(&self.0)), buffer.clone());
        encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Read, .., move |result| {
            let bytes = result.ok().and_then(|()| compat::read(mapped.slice(..)));
            let Some(GpuTotals { vertices, primitives, skipped, .. }) =
                bytes.map(|bytes| bytemuck::pod_read_unaligned(&bytes))
            else {
                return;
            };
            mapped.unmap();
            let counts = OutputCounts {
                vertices: vertices.into(),
                indices: u64::from(primitives) * u64::from(primitive_size),
            };
            let mut arrived = readback.lock();
            arrived.totals = Some(Totals { counts, patches });
            arrived.buffers.push(mapped);
            if !std::mem::replace(&mut arrived.has_skipped, skipped > 0) && skipped > 0 {
                log::warn!(
                    "draw {} of a batch of patches outgrew its stated bounds, and was skipped with all \
                     later ones; give more to `with_patch_bounds` or `with_total_patches`",
                    skipped - 1
                );
            }
        });
        Ok(())
    }
}
