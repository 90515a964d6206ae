//! The joints and morph weights of entities, as `patches.wesl` reads them.

use bevy::ecs::system::SystemParam;
use bevy::mesh::morph::{MeshMorphWeights, MorphWeights};
use bevy::mesh::skinning::{SkinnedMesh, SkinnedMeshInverseBindposes};
use bevy::prelude::*;

use super::mesh_data::MeshData;

#[derive(Default)]
pub(super) struct Pose {
    joints: Vec<Mat4>,
    weights: Vec<f32>,
}

impl Pose {
    pub fn is_empty(&self) -> bool {
        self.joints.is_empty() && self.weights.is_empty()
    }

    /// The counts, then each joint now and a frame ago, and then each weight likewise.
    pub fn write(&self, previous: &Self, rows: &mut Vec<Vec4>) {
        let counts = [self.joints.len(), self.weights.len(), 0, 0];
        rows.push(Vec4::from_array(counts.map(|count| count as f32)));
        for (index, joint) in self.joints.iter().enumerate() {
            for matrix in [joint, previous.joints.get(index).unwrap_or(joint)] {
                rows.extend(matrix.to_cols_array_2d().map(Vec4::from_array));
            }
        }
        for (index, weight) in self.weights.iter().enumerate() {
            let before = previous.weights.get(index).unwrap_or(weight);
            rows.push(Vec4::new(*weight, *before, 0.0, 0.0));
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
