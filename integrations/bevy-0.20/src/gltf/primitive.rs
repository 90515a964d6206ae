//! Bevy's loader builds each mesh from the file's own mode and indices, unless an extension
//! supplies one. This module supplies a finished mesh for each primitive that had to be rewritten.

use std::sync::{Arc, OnceLock};

use bevy::asset::{LoadContext, RenderAssetUsages};
use bevy::gltf::extensions::{ErasedGltfExtensionHandler, GltfExtensionHandler};
use bevy::gltf::gltf::{self, Semantic};
use bevy::gltf::vertex_attributes::convert_attribute;
use bevy::gltf::{MorphTargetNames, PrimitiveMorphAttributesIter};
use bevy::mesh::{Indices, MeshVertexAttribute, PrimitiveTopology};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;

use super::indices::{List, is_well_formed, to_list};

pub(super) const RESTART_EXTENSION: &str = "KHR_mesh_primitive_restart";

#[derive(Clone)]
pub(super) struct Rewriter {
    pub usage: RenderAssetUsages,
    /// Whether to turn the mesh from glTF's forward direction to Bevy's.
    pub rotate: bool,
    /// A handler cannot fail, so it leaves the file's first fault here.
    pub fault: Arc<OnceLock<String>>,
    /// Bevy gives the file's buffers as a slice, and its conversion asks for a `&Vec`.
    pub buffers: OnceLock<Vec<Vec<u8>>>,
}

impl GltfExtensionHandler for Rewriter {
    fn dyn_clone(&self) -> Box<dyn ErasedGltfExtensionHandler> {
        Box::new(self.clone())
    }

    async fn on_gltf_primitive(
        &mut self,
        context: &mut LoadContext<'_>,
        file: &gltf::Gltf,
        owner: &gltf::Mesh<'_>,
        primitive: &gltf::Primitive<'_>,
        buffers: &[Vec<u8>],
        custom_attributes: &HashMap<Box<str>, MeshVertexAttribute>,
        is_skinned: bool,
        _: bool,
        result: &mut Option<Mesh>,
    ) {
        if result.is_some() {
            return;
        }
        let place = || format!("mesh {}, primitive {}", owner.index(), primitive.index());
        let declares_restart = file.extensions_used().any(|name| name == RESTART_EXTENSION);
        let rewritten = to_list(primitive, buffers, declares_restart).and_then(|list| {
            let Some(list) = list else { return Ok(None) };
            if list.had_markers && !declares_restart {
                let (path, place) = (context.path(), place());
                warn!("{path}: {place} has restart markers; add {RESTART_EXTENSION} to the file");
            }
            let mut mesh = self.mesh(list, primitive, buffers, custom_attributes, is_skinned)?;
            self.add_morph_targets(&mut mesh, owner, primitive, buffers);
            Ok(Some(mesh))
        });
        *result = rewritten.unwrap_or_else(|fault| {
            self.fault.get_or_init(|| format!("{}: {fault}", place()));
            // Bevy goes on to the end of the file, and must not read this primitive itself.
            let nothing = Mesh::new(PrimitiveTopology::PointList, self.usage);
            Some(nothing.with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, vec![Vec3::ZERO]))
        });
    }
}

impl Rewriter {
    fn mesh(
        &self,
        list: List,
        primitive: &gltf::Primitive<'_>,
        buffers: &[Vec<u8>],
        custom_attributes: &HashMap<Box<str>, MeshVertexAttribute>,
        is_skinned: bool,
    ) -> Result<Mesh, String> {
        let mut mesh = Mesh::new(list.topology, self.usage);
        let vertices = primitive
            .get(&Semantic::Positions)
            .map(|positions| positions.count());
        let buffers = self.buffers.get_or_init(|| buffers.to_vec());
        for (semantic, accessor) in primitive.attributes() {
            // Joints with no skin would make Bevy draw with a layout that it does not bind.
            if !is_skinned && matches!(semantic, Semantic::Joints(0) | Semantic::Weights(0)) {
                continue;
            }
            if Some(accessor.count()) != vertices || !is_well_formed(&accessor) {
                return Err(format!(
                    "its {} do not match its positions",
                    semantic.to_string()
                ));
            }
            match convert_attribute(semantic, accessor, buffers, custom_attributes, self.rotate) {
                Ok((attribute, values)) => mesh.insert_attribute(attribute, values),
                Err(error) => warn!("{error}"),
            }
        }
        Ok(mesh.with_inserted_indices(Indices::U32(list.indices)))
    }

    fn add_morph_targets(
        &self,
        mesh: &mut Mesh,
        owner: &gltf::Mesh<'_>,
        primitive: &gltf::Primitive<'_>,
        buffers: &[Vec<u8>],
    ) {
        if primitive.morph_targets().len() == 0 {
            return;
        }
        let reader = primitive.reader(|buffer| buffers.get(buffer.index()).map(Vec::as_slice));
        let targets = reader
            .read_morph_targets()
            .flat_map(
                |(positions, normals, tangents)| PrimitiveMorphAttributesIter {
                    convert_coordinates: self.rotate,
                    positions,
                    normals,
                    tangents,
                },
            );
        mesh.set_morph_targets(targets.collect());
        if let Some(extras) = owner.extras()
            && let Ok(names) = gltf::json::deserialize::from_str::<MorphTargetNames>(extras.get())
        {
            mesh.set_morph_target_names(names.target_names);
        }
    }
}
