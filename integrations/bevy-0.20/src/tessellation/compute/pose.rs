//! Skinning and morphing come before subdivision, so a kernel must do them itself. This module
//! collects an entity's joints and morph weights, for this frame and the last, as `patches.wesl`
//! reads them.

use bevy::ecs::system::SystemParam;
use bevy::mesh::morph::{MeshMorphWeights, MorphWeights};
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::prelude::*;
use bytemuck::{Pod, Zeroable};

use super::mesh_data::{MeshData, push_rows};

/// `PoseHeader` in `patches.wesl`.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(in crate::tessellation) struct PoseHeader {
    pub joint_count: f32,
    pub weight_count: f32,
    padding: Vec2,
}

/// `JointData` in `patches.wesl`.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(in crate::tessellation) struct JointData {
    pub current: Mat4,
    pub previous: Mat4,
}

/// A morph target's weight. `WeightData` in `patches.wesl`.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(in crate::tessellation) struct WeightData {
    pub current: f32,
    pub previous: f32,
    padding: Vec2,
}

#[derive(Default)]
pub(super) struct Pose {
    joints: Vec<Mat4>,
    weights: Vec<f32>,
}

impl Pose {
    pub fn is_empty(&self) -> bool {
        self.joints.is_empty() && self.weights.is_empty()
    }

    /// Appends a [`PoseHeader`], each [`JointData`], and then each [`WeightData`].
    pub fn write(&self, last_frame: &Self, rows: &mut Vec<Vec4>) {
        let header = PoseHeader {
            joint_count: self.joints.len() as f32,
            weight_count: self.weights.len() as f32,
            ..default()
        };
        push_rows(rows, header);
        for (index, &current) in self.joints.iter().enumerate() {
            let previous = last_frame.joints.get(index).copied().unwrap_or(current);
            push_rows(rows, JointData { current, previous });
        }
        for (index, &current) in self.weights.iter().enumerate() {
            let previous = last_frame.weights.get(index).copied().unwrap_or(current);
            push_rows(
                rows,
                WeightData {
                    current,
                    previous,
                    ..default()
                },
            );
        }
    }
}

#[derive(SystemParam)]
pub(in crate::tessellation) struct SkinningQueries<'w, 's> {
    skins: Query<'w, 's, &'static SkinnedMesh>,
    joints: Query<'w, 's, &'static GlobalTransform>,
    bindposes: Res<'w, Assets<SkinnedMeshInverseBindposes>>,
    morphs: Query<'w, 's, &'static MeshMorphWeights>,
    shared_weights: Query<'w, 's, &'static MorphWeights>,
}

impl SkinningQueries<'_, '_> {
    pub(super) fn pose(&self, entity: Entity, data: &MeshData) -> Pose {
        let mut pose = Pose::default();
        if data.has_joints
            && let Ok(skin) = self.skins.get(entity)
        {
            let bindposes = self.bindposes.get(&skin.inverse_bindposes);
            let matrix = |(index, &joint): (usize, &Entity)| {
                Some(self.joints.get(joint).ok()?.affine() * *bindposes?.get(index)?)
            };
            let joints = skin.joints.iter().enumerate().map(matrix);
            pose.joints = joints.map(Option::unwrap_or_default).collect();
        }
        if data.morph_targets > 0 {
            let weights: &[f32] = match self.morphs.get(entity) {
                Ok(MeshMorphWeights::Value { weights }) => weights,
                Ok(&MeshMorphWeights::Reference(owner)) => {
                    (self.shared_weights.get(owner)).map_or(&[], MorphWeights::weights)
                }
                Err(_) => &[],
            };
            pose.weights = weights.iter().copied().take(data.morph_targets).collect();
        }
        pose
    }
}
