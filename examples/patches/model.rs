//! Models made of bicubic Bézier patches.

use std::f32::consts::TAU;

use glam::{Quat, Vec2, Vec3};

#[derive(Debug, PartialEq)]
pub struct Model {
    pub points: Vec<Vec3>,
    /// Four rows of four indices.
    pub patches: Vec<[u32; 16]>,
}

impl Model {
    /// A vase with twisted flutes.
    pub fn vase() -> Self {
        const FLUTES: usize = 10;
        // Radius, height, and how far the flutes stand out.
        const PROFILE: [[f32; 3]; 16] = [
            [0.0, 0.0, 0.0],
            [0.5, 0.0, 0.0],
            [0.62, -0.02, 0.0],
            [0.5, 0.1, 0.0],
            [0.38, 0.22, 0.0],
            [0.8, 0.35, 0.1],
            [0.95, 0.7, 0.13],
            [1.08, 1.0, 0.16],
            [1.02, 1.35, 0.16],
            [0.75, 1.6, 0.13],
            [0.5, 1.83, 0.1],
            [0.33, 1.95, 0.05],
            [0.36, 2.25, 0.05],
            [0.38, 2.45, 0.05],
            [0.5, 2.6, 0.15],
            [0.7, 2.66, 0.22],
        ];
        let columns = 3 * FLUTES;
        let step = TAU / FLUTES as f32;
        let handle = 4.0 / 3.0 * (step / 4.0).tan();
        let mut points = Vec::new();
        for [radius, height, flute] in PROFILE {
            for column in 0..columns {
                // A joint on the circle, or a handle on one of its sides.
                let (joint, side) = ((column + 1) / 3, [0.0, 1.0, -1.0][column % 3]);
                let outward = Vec2::from_angle(joint as f32 * step + 0.45 * height);
                let around = radius
                    * (outward * (1.0 + flute * f32::abs(side)) + outward.perp() * handle * side);
                points.push(Vec3::new(around.x, height, -around.y));
            }
        }
        let patch = |number: usize| {
            let (row, column) = (3 * (number / FLUTES), 3 * (number % FLUTES));
            std::array::from_fn(|i| ((row + i / 4) * columns + (column + i % 4) % columns) as u32)
        };
        Self {
            points,
            patches: (0..FLUTES * (PROFILE.len() / 3)).map(patch).collect(),
        }
    }

    /// Stands the model on its axis, in a sphere of radius 1, with its patches facing outwards.
    pub fn normalized(mut self) -> Self {
        // Files differ in whether y or z is up. A turned shape has level rows or columns.
        let level = |axis: usize| {
            let lines = (0..4).flat_map(|i| {
                [
                    [0, 1, 2, 3].map(|j| 4 * i + j),
                    [0, 1, 2, 3].map(|j| i + 4 * j),
                ]
            });
            let is_level = |patch: &[u32; 16], line: [usize; 4]| {
                line.iter()
                    .all(|&i| self.point(patch, i)[axis] == self.point(patch, line[0])[axis])
            };
            lines
                .map(|line| {
                    self.patches
                        .iter()
                        .filter(|patch| is_level(patch, line))
                        .count()
                })
                .sum::<usize>()
        };
        let turn = if level(2) > level(1) {
            Quat::from_rotation_x(-TAU / 4.0)
        } else {
            Quat::IDENTITY
        };
        let centre = self.centre();
        let radius = self
            .used()
            .map(|point| point.distance(centre))
            .fold(f32::MIN_POSITIVE, f32::max);
        self.points
            .iter_mut()
            .for_each(|point| *point = turn * (*point - centre) / radius);
        self.facing_outwards()
    }

    fn used(&self) -> impl Iterator<Item = Vec3> {
        let indices = self.patches.iter().flatten();
        indices.map(|&index| self.points[index as usize])
    }

    fn centre(&self) -> Vec3 {
        (self.used().fold(Vec3::MAX, Vec3::min) + self.used().fold(Vec3::MIN, Vec3::max)) / 2.0
    }

    /// Turns all patches over if most of them face inwards. No point moves.
    pub fn facing_outwards(mut self) -> Self {
        let centre = self.centre();
        let volume: f32 = self
            .patches
            .iter()
            .map(|patch| (self.middle(patch) - centre).dot(self.area(patch)))
            .sum();
        if volume < 0.0 {
            self.patches
                .iter_mut()
                .flat_map(|patch| patch.chunks_mut(4))
                .for_each(<[u32]>::reverse);
        }
        self
    }

    /// The patch that looks largest from `eye`.
    pub fn most_visible(&self, eye: Vec3) -> usize {
        let size = |&number: &usize| {
            let to_eye = eye - self.middle(&self.patches[number]);
            self.area(&self.patches[number]).dot(to_eye) / to_eye.length().powi(3)
        };
        (0..self.patches.len())
            .max_by(|a, b| size(a).total_cmp(&size(b)))
            .unwrap_or(0)
    }

    fn point(&self, patch: &[u32; 16], corner: usize) -> Vec3 {
        self.points[patch[corner] as usize]
    }

    fn middle(&self, patch: &[u32; 16]) -> Vec3 {
        (0..16)
            .map(|corner| self.point(patch, corner))
            .sum::<Vec3>()
            / 16.0
    }

    /// The area between the four corners, as a vector that points to the front.
    fn area(&self, patch: &[u32; 16]) -> Vec3 {
        (self.point(patch, 15) - self.point(patch, 0))
            .cross(self.point(patch, 12) - self.point(patch, 3))
            / 2.0
    }
}
