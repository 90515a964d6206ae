//! On the hardware and vertices-only routes, the shader sees a mesh only through its vertex
//! attributes. So this module adds a mesh's seams to them, and its UV gradients, which a single
//! vertex cannot work out.

use bevy::mesh::{
    Indices, MeshVertexAttribute, MeshVertexBufferLayoutRef, PrimitiveTopology,
    VertexAttributeValues, VertexFormat,
};
use bevy::prelude::*;
use bevy::render::render_resource::{SpecializedMeshPipelineError, VertexState};

use super::seams::Seams;
use super::vertices::{Vertices, at};

const fn attribute(name: &'static str, number: u64, format: VertexFormat) -> MeshVertexAttribute {
    MeshVertexAttribute::new(name, 0x7265_7374_6172_7400 + number, format)
}

const DIRECTION: MeshVertexAttribute = attribute("seam direction", 0, VertexFormat::Float32x3);
/// The third component is 1 where [`EDGE_UVS`] holds any.
const UV: MeshVertexAttribute = attribute("seam UV", 1, VertexFormat::Float32x3);
const EDGE_UVS: MeshVertexAttribute = attribute("seam edge UVs", 2, VertexFormat::Float32x4);
const U_GRADIENT: MeshVertexAttribute = attribute("u gradient", 3, VertexFormat::Float32x3);
const V_GRADIENT: MeshVertexAttribute = attribute("v gradient", 4, VertexFormat::Float32x3);

/// The start of Bevy's vertex input, with the attributes above.
pub(super) const VERTEX_INPUT: &str = "struct Vertex { \
    @if(RESTART_SEAMS) @location(8) restart_direction: vec3f, \
    @if(RESTART_SEAMS) @location(9) restart_uv: vec3f, \
    @if(RESTART_SEAMS) @location(10) restart_edge_uvs: vec4f, \
    @if(RESTART_GRADIENTS) @location(11) restart_u_gradient: vec3f, \
    @if(RESTART_GRADIENTS) @location(12) restart_v_gradient: vec3f,";

pub(super) fn specialize(
    vertex: &mut VertexState,
    layout: &MeshVertexBufferLayoutRef,
) -> Result<(), SpecializedMeshPipelineError> {
    vertex.shader_defs.push("RESTART_WELDED".into());
    for (name, first_location, attributes) in [
        ("RESTART_SEAMS", 8, [DIRECTION, UV, EDGE_UVS].as_slice()),
        ("RESTART_GRADIENTS", 11, &[U_GRADIENT, V_GRADIENT]),
    ] {
        if let Some(buffer) = vertex.buffers.first_mut()
            && layout.0.contains(attributes[0])
        {
            for (location, attribute) in (first_location..).zip(attributes) {
                let added = (layout.0).get_layout(&[attribute.at_shader_location(location)])?;
                buffer.attributes.extend(added.attributes);
            }
            vertex.shader_defs.push(name.into());
        }
    }
    Ok(())
}

/// Only a tessellator makes points along edges, and so needs `with_edges`.
pub(super) fn insert(mesh: &mut Mesh, seams: &Seams, with_edges: bool) {
    let Some(vertices) = Vertices::of(mesh) else {
        return;
    };
    let count: usize = vertices.positions.len();
    if mesh.attributes().any(|(_, values)| values.len() != count) {
        return;
    }
    let [along_u, along_v] = gradients(&vertices);
    mesh.insert_attribute(U_GRADIENT, along_u);
    mesh.insert_attribute(V_GRADIENT, along_v);

    if seams.vertices.len() != count {
        return;
    }
    let welded = seams.vertices.iter();
    if let Some(VertexAttributeValues::Float32x3(positions)) =
        mesh.attribute_mut(Mesh::ATTRIBUTE_POSITION)
    {
        *positions = welded
            .clone()
            .map(|vertex| vertex.position.into())
            .collect();
    }
    let directions: Vec<Vec3> = welded.clone().map(|vertex| vertex.direction).collect();
    let mut uvs: Vec<Vec3> = welded.map(|vertex| vertex.uv.extend(0.0)).collect();
    let mut edge_uvs: Vec<Vec4> = vec![Vec4::ZERO; count];
    mesh.insert_attribute(DIRECTION, directions);
    if with_edges
        && !seams.edge_uvs.is_empty()
        && mesh.primitive_topology() == PrimitiveTopology::TriangleList
    {
        // A vertex serves several edges, so each corner with an edge's UVs gets a copy of its own.
        let mut indices: Vec<usize> = vertices.triangles.into_flattened();
        let mut sources: Vec<usize> = (0..count).collect();
        for (&corner, &edge) in seams.edge_uvs.range(..indices.len()) {
            let vertex = std::mem::replace(&mut indices[corner], sources.len());
            sources.push(vertex);
            uvs.push(uvs[vertex].with_z(1.0));
            edge_uvs.push(edge);
        }
        gather_vertices(mesh, &sources, count);
        mesh.insert_indices(to_indices(&indices));
    }
    mesh.insert_attribute(UV, uvs);
    mesh.insert_attribute(EDGE_UVS, edge_uvs);
}

/// Leaves the mesh with a copy of each vertex in `sources`, and without indices.
fn gather_vertices(mesh: &mut Mesh, sources: &[usize], vertex_count: usize) {
    if let Some(targets) = mesh.morph_targets() {
        let gathered = (targets.chunks_exact(vertex_count))
            .flat_map(|target| sources.iter().map(|&vertex| target[vertex]));
        mesh.set_morph_targets(gathered.collect());
    }
    mesh.insert_indices(to_indices(sources));
    mesh.duplicate_vertices();
}

fn to_indices(vertices: &[usize]) -> Indices {
    Indices::U32(vertices.iter().map(|&vertex| vertex as u32).collect())
}

/// The gradients of u and of v at each vertex: the mean of its triangles', by their areas.
fn gradients(vertices: &Vertices) -> [Vec<Vec3>; 2] {
    let mut sums: [Vec<Vec4>; 2] = [(); 2].map(|()| vec![Vec4::ZERO; vertices.positions.len()]);
    for triangle in &vertices.triangles {
        let [a, b, c] = triangle.map(|vertex| vertices.positions[vertex]);
        let [uv_a, uv_b, uv_c] = triangle.map(|vertex| at(&vertices.uvs, vertex));
        let (normal, area) = (b - a).cross(c - a).normalize_and_length();
        if !normal.is_finite() || area == 0.0 {
            continue;
        }
        for (axis, sums) in sums.iter_mut().enumerate() {
            let weighted: Vec3 = (uv_b - uv_a)[axis] * (c - a).cross(normal)
                + (uv_c - uv_a)[axis] * normal.cross(b - a);
            for &vertex in triangle {
                sums[vertex] += weighted.extend(area);
            }
        }
    }
    let mean = |sum: &Vec4| sum.xyz() / sum.w.max(f32::MIN_POSITIVE);
    sums.map(|sums| sums.iter().map(mean).collect())
}
