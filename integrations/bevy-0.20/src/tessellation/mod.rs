//! Bevy's materials have no tessellation stages, and Bevy cannot be given pipelines of another
//! kind. So Bevy specializes and queues a tessellated material as it does any other, and makes an
//! undisplaced pipeline for each pass. From each of their descriptors this module makes a variant,
//! which the draw functions bind in its place.
//!
//! There is a variant for each route. The hardware and vertices-only variants run the material's
//! two functions within Bevy's own draw, with the tessellator or once for each vertex. The compute
//! variant draws the triangles that `compute` has captured earlier in the frame.
//!
//! Bevy never compiles the two functions, so an error in them cannot reach its error handler, which
//! would quit.

mod async_pipeline;
mod bounds;
mod composer;
mod compute;
mod create;
mod density;
mod diagnostics;
mod displacement;
mod draw;
mod extent;
mod height_maps;
mod instance_flags;
mod material;
mod mipmaps;
mod morphs;
mod plugin;
mod registry;
mod reload;
mod requests;
mod route;
mod scene;
mod seam_attributes;
mod seams;
mod support;
#[cfg(all(test, feature = "primitive-restart"))]
mod tests;
mod undivided;
mod variants;
mod vertices;
mod welding;

pub use displacement::{Displacement, TessellatedMaterial};
pub use material::{Tessellate, Tessellated};
pub use plugin::TessellationPlugin;
pub use route::{Route, TessellationSettings};
pub use scene::TessellatedScene;
