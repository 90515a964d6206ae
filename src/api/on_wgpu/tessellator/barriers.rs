//! OpenGL needs a barrier between a shader's write to a buffer and a copy from or to that buffer. wgpu
//! gives a copy `GL_PIXEL_BUFFER_BARRIER_BIT`, where it needs `GL_BUFFER_UPDATE_BARRIER_BIT`. So counts
//! that are copied out could be stale, and an upload could overtake a shader of the frame before.

use super::super::context::Context;
use super::super::wgpu;
use crate::assembly::Quirks;

/// Makes all later copies wait for all shaders so far. A shader has just written `buffer`. wgpu gives
/// only the first use after that a barrier, so `other_uses` names the rest.
pub(super) fn order_copies(
    context: &Context,
    encoder: &mut wgpu::CommandEncoder,
    buffer: &wgpu::Buffer,
    other_uses: wgpu::BufferUses,
) {
    if context
        .platform
        .quirks
        .contains(Quirks::COPIES_WITHOUT_BARRIER)
    {
        // Only a transition to a mapped state gets the right bit.
        let state = wgpu::BufferUses::MAP_READ | wgpu::BufferUses::COPY_SRC | other_uses;
        let transition = wgpu::BufferTransition { buffer, state };
        encoder.transition_resources(std::iter::once(transition), std::iter::empty());
    }
}
