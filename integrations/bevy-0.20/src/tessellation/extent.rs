//! Whether any edge of a mesh needs a cut must be known in each frame, without a look at its edges.
//! This module bounds their size on screen from a few numbers that are measured once.

use bevy::camera::primitives::Aabb;
use bevy::math::Affine3A;
use bevy::prelude::*;

use super::density::PixelDensity;
use super::vertices::Vertices;

/// In the mesh's own space.
#[derive(Clone, Copy)]
pub(super) struct MeshExtent {
    pub triangles: usize,
    longest_edge: f32,
    bounds: Aabb,
}

impl MeshExtent {
    pub fn of(vertices: &Vertices) -> Self {
        let [least, most] = vertices.bounds();
        Self {
            triangles: vertices.triangles.len(),
            longest_edge: vertices.longest_edge(),
            bounds: Aabb::from_min_max(least, most),
        }
    }

    /// An upper bound for `edge_pixels` in `tessellation.wesl`: the longest edge, at the nearest
    /// point of the mesh's box.
    pub fn most_edge_pixels(&self, world_from_local: Affine3A, density: &PixelDensity) -> f32 {
        let matrix = world_from_local.matrix3;
        // The square of the most that the matrix stretches. It is exact where there is no shear.
        let stretch = ((matrix.transpose() * matrix).abs() * Vec3A::ONE).max_element();
        let middle = world_from_local.transform_point3a(self.bounds.center);
        let reach = matrix.abs() * self.bounds.half_extents;
        let eyes = density.eyes[..density.eye_count as usize].iter();
        let densities = eyes.map(|&eye| {
            let outside = ((Vec3A::from_vec4(eye) - middle).abs() - reach).max(Vec3A::ZERO);
            eye.w / outside.length().max(1e-6)
        });
        self.longest_edge * stretch.sqrt() * densities.fold(density.orthographic, f32::max)
    }
}
