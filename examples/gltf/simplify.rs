//! Takes out of a file's JSON what this example does not draw. The gltf crate would refuse much of
//! it, though it is valid.

use std::collections::HashSet;

use serde_json::{Value, json};

use crate::load::RESTART_EXTENSION;
use support::Result;

const INSTANCING: &str = "EXT_mesh_gpu_instancing";

/// Warns of each loss that changes the shape.
pub fn simplify(root: &mut Value) -> Result<()> {
    if !root.is_object() {
        return Err("the JSON is not an object".into());
    }
    for name in items(root, "extensionsRequired") {
        check_required(name.as_str().unwrap_or_default())?;
    }
    for key in [
        "extensionsRequired",
        "animations",
        "images",
        "samplers",
        "skins",
        "textures",
    ] {
        remove(root, key);
    }
    for material in items(root, "materials") {
        *material = match material.pointer("/pbrMetallicRoughness/baseColorFactor") {
            Some(color) => json!({"pbrMetallicRoughness": {"baseColorFactor": color}}),
            None => json!({}),
        };
    }
    for (number, node) in items(root, "nodes").enumerate() {
        if node["extensions"].get(INSTANCING).is_some() {
            log::warn!("node {number}: its instances are ignored, and the mesh is drawn once");
        }
        if remove(node, "skin") {
            log::warn!("node {number}: its skin is ignored");
        }
    }
    let accessors = items(root, "accessors").count() as u64;
    let mut drawn: HashSet<u64> = HashSet::new();
    for (number, mesh) in items(root, "meshes").enumerate() {
        let Some(primitives) = mesh.get_mut("primitives").and_then(Value::as_array_mut) else {
            continue;
        };
        for primitive in std::mem::take(primitives) {
            primitives.extend(simplify_primitive(primitive, number, accessors)?);
        }
        for primitive in primitives.iter() {
            drawn.extend(
                [&primitive["attributes"]["POSITION"], &primitive["indices"]]
                    .into_iter()
                    .filter_map(Value::as_u64),
            );
        }
    }
    // One of zeros needs no view, but the gltf crate wants one, though nothing reads it.
    for (number, accessor) in items(root, "accessors").enumerate() {
        if let Some(accessor) = accessor.as_object_mut()
            && !accessor.contains_key("bufferView")
            && !drawn.contains(&(number as u64))
        {
            accessor.insert("bufferView".into(), json!(0));
        }
    }
    Ok(())
}

fn check_required(name: &str) -> Result<()> {
    let subject = name.split('_').nth(1).unwrap_or_default();
    match (name, subject) {
        (RESTART_EXTENSION | INSTANCING | "KHR_mesh_quantization", _)
        | (_, "texture" | "materials" | "techniques" | "lights") => Ok(()),
        (_, "draco" | "meshopt") => Err(format!(
            "its meshes are compressed with {name}; export it without compression"
        )
        .into()),
        _ => Err(format!("it requires the extension `{name}`, which this example lacks").into()),
    }
}

fn simplify_primitive(mut primitive: Value, mesh: usize, accessors: u64) -> Result<Option<Value>> {
    let Some(positions) = primitive["attributes"].get("POSITION").cloned() else {
        log::warn!("mesh {mesh}: a primitive without positions is left out");
        return Ok(None);
    };
    // The gltf crate's validation would panic.
    if positions.as_u64().is_none_or(|index| index >= accessors) {
        return Err(format!("mesh {mesh}: there is no accessor {positions}").into());
    }
    if remove(&mut primitive, "targets") {
        log::warn!("mesh {mesh}: its morph targets are ignored");
    }
    primitive["attributes"] = json!({"POSITION": positions});
    Ok(Some(primitive))
}

fn items<'a>(object: &'a mut Value, key: &str) -> impl Iterator<Item = &'a mut Value> {
    object
        .get_mut(key)
        .and_then(Value::as_array_mut)
        .into_iter()
        .flatten()
}

/// Returns whether it was there.
fn remove(object: &mut Value, key: &str) -> bool {
    object
        .as_object_mut()
        .and_then(|object| object.remove(key))
        .is_some()
}
