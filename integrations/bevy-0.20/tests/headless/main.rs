//! What can be checked without drawing. `tests/programs/bevy_0_20` at the root checks the pictures.

mod bounds;
#[cfg(feature = "gltf")]
mod gltf;
