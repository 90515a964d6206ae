//! What can be checked without drawing. `tests/pictures` checks the pictures.

mod bounds;
#[cfg(feature = "gltf")]
mod gltf;
