//! Closed meshes have no open edge, and neither have tiles where they touch.

use bevy::mesh::MeshVertexBufferLayoutRef;
use bevy::pbr::{MaterialExtension, MaterialExtensionKey, MaterialExtensionPipeline};
use bevy::platform::collections::{HashMap, HashSet};
use bevy::prelude::*;
use bevy::render::render_resource::{
    AsBindGroup, Buffer, BufferDescriptor, BufferUsages, RenderPipelineDescriptor,
    SpecializedMeshPipelineError,
};
use bevy::render::renderer::RenderDevice;

use super::super::compute::capture::ComputeRoute;
use super::super::seam_attributes;
use super::rig::{Device, Rig, coverage, keep, logged, on};
use super::scenery::{Waves, clay, looking_from, square};
use crate::{Route, Tessellate, TessellationPlugin};

/// Equal only for the very same position.
fn bits(position: Vec3) -> [u32; 3] {
    (position + 0.0).to_array().map(f32::to_bits)
}

/// The edges that no triangle runs along in the other direction.
pub fn open_edges(triangles: &[[Vec3; 3]]) -> Vec<[Vec3; 2]> {
    let mut balance: HashMap<[[u32; 3]; 2], i32> = default();
    for triangle in triangles {
        let [a, b, c] = triangle.map(bits);
        for [from, to] in [[a, b], [b, c], [c, a]] {
            *balance.entry([from.min(to), from.max(to)]).or_default() += from.cmp(&to) as i32;
        }
    }
    let open = balance.into_iter().filter(|&(_, balance)| balance != 0);
    open.map(|(ends, _)| ends.map(|end| end.map(f32::from_bits).into()))
        .collect()
}

/// A cube, a UV sphere and a flat-shaded glTF, each with so many triangles.
fn solids(rig: &mut Rig) -> [(Entity, usize); 3] {
    let [faceted, _] = rig.gltf("flat");
    let turned = Quat::from_euler(EulerRot::XYZ, 0.5, 0.7, 0.1);
    let [cube, ball] = [
        (-2.2, Cuboid::from_length(1.2).into()),
        (2.3, Sphere::new(0.8).mesh().uv(8, 6)),
    ]
    .map(|(x, mesh)| {
        let material = rig.relief(0.25).with_smoothing(0.3).with_base(clay());
        rig.put::<crate::TessellatedMaterial>(
            mesh,
            material,
            Transform::from_xyz(x, 0.0, 0.0).with_rotation(turned),
        )
    });
    rig.sun();
    rig.camera([0.0, 1.5, 6.5]);
    [(cube, 12), (ball, 80), (faceted, 20)]
}

#[test]
fn solids_stay_closed_on_the_compute_route() {
    for device in [Device::SwiftShader, Device::Lavapipe] {
        on(device, |rig| {
            rig.settings().route = Route::Compute;
            let solids = solids(rig);
            keep("solids-compute", &rig.settle());
            for (solid, patches) in solids {
                let triangles = rig.triangles(solid);
                assert!(triangles.len() > 10 * patches);
                assert_eq!(open_edges(&triangles).len(), 0, "of {patches} patches");
            }
        });
    }
}

/// `Displacement`'s shader, which also writes down each point that lies on an edge of its patch.
#[derive(Asset, AsBindGroup, Clone, TypePath)]
struct Recorded {
    #[uniform(100)]
    settings: [Vec4; 2],
    #[texture(101)]
    #[sampler(102)]
    height_map: Handle<Image>,
    #[texture(103)]
    #[sampler(104)]
    mipmap: Option<Handle<Image>>,
    #[storage(105, buffer, visibility(vertex))]
    records: Buffer,
}

pub fn recording_shader() -> String {
    let last = "    return point;\n";
    let record = "
        if any(coord == vec3f()) {
            let slot = atomicAdd(&records.count, 1u);
            records.points[slot] = array(point.position, points[0].position + points[1].position + points[2].position);
        }
        return point;";
    let source = include_str!("../displacement.wesl").replace("package::", "bevy_wgpu_restart::");
    assert_eq!(source.matches(last).count(), 1);
    source.replace(last, record)
        + "struct Records { count: atomic<u32>, points: array<array<vec3f, 2>> }
           @group(constants::MATERIAL_BIND_GROUP) @binding(105) var<storage, read_write> records: Records;"
}

impl MaterialExtension for Recorded {
    fn specialize(
        _: &MaterialExtensionPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        layout: &MeshVertexBufferLayoutRef,
        _: MaterialExtensionKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        seam_attributes::specialize(&mut descriptor.vertex, layout)
    }

    fn enable_shadows() -> bool {
        false
    }
}

impl Tessellate for Recorded {
    const SHADER: &str = "recorded.wesl";

    fn max_displacement(&self, _: f32) -> f32 {
        1.0
    }
}

pub fn plugin(app: &mut App) {
    app.add_plugins(TessellationPlugin::<Recorded>::default());
}

/// A tessellator joins the points along an edge in order, so equal points make equal edges.
#[test]
fn solids_stay_closed_on_the_hardware_route() {
    on(Device::Lavapipe, |rig| {
        let solids = solids(rig);
        keep("solids-hardware", &rig.settle());
        for (solid, patches) in solids {
            let records = rig
                .rendered::<RenderDevice>()
                .create_buffer(&BufferDescriptor {
                    label: None,
                    size: 8 << 20,
                    usage: BufferUsages::STORAGE | BufferUsages::COPY_SRC,
                    mapped_at_creation: false,
                });
            let settings = [Vec4::new(0.25, 0.0, 0.3, 5.0), Vec4::X * 63.0];
            let recorded = Recorded {
                settings,
                height_map: rig.heights(),
                mipmap: None,
                records: records.clone(),
            };
            let material = MeshMaterial3d::<crate::TessellatedMaterial<Recorded>>(
                rig.add(recorded.with_base(clay())),
            );
            rig.world()
                .entity_mut(solid)
                .remove::<MeshMaterial3d<crate::TessellatedMaterial>>()
                .insert(material);
            rig.settle();
            assert_eq!(rig.captured(), 0);

            let words = rig.words(&records);
            let mut patches_at: HashMap<[u32; 3], HashSet<[u32; 3]>> = default();
            for record in words[4..].chunks(8).take(words[0] as usize) {
                let [point, patch] =
                    [0, 4].map(|at| bits(Vec3::from_slice(bytemuck::cast_slice(&record[at..]))));
                patches_at.entry(point).or_default().insert(patch);
            }
            assert!(patches_at.len() > 5 * patches);
            assert_eq!(
                patches_at
                    .values()
                    .filter(|patches| patches.len() < 2)
                    .count(),
                0,
                "of {patches} patches"
            );
        }
    });
}

/// Returns the number of triangles. Only the terrain's rim may be open.
#[track_caller]
fn assert_tiles_closed(rig: &Rig, tiles: [Entity; 4]) -> usize {
    let triangles: Vec<[Vec3; 3]> = tiles.iter().flat_map(|&tile| rig.triangles(tile)).collect();
    let is_inland = |end: &Vec3| end.xz().abs().max_element() < 1.999;
    let open = open_edges(&triangles);
    assert!(open.len() >= 32);
    assert_eq!(
        open.iter()
            .filter(|ends| ends.iter().any(is_inland))
            .count(),
        0
    );
    triangles.len()
}

#[test]
fn tiles_stay_closed_within_any_budget() {
    on(Device::SwiftShader, |rig| {
        let tiles = rig.terrain(&clay());
        // The budget is for all materials together.
        rig.put(
            square(0),
            Waves::<false> { height: 0.1 }.with_base(clay()),
            Transform::from_xyz(0.0, 0.6, 0.0),
        );
        rig.sun();
        rig.camera([1.5, 2.5, 4.0]);
        rig.settle();
        let mut before: usize = assert_tiles_closed(rig, tiles);
        for budget in [200_000, 80_000, 22_000] {
            rig.settings().budget = budget;
            let picture = rig.step(0);
            keep(&format!("budget-{budget}"), &picture);
            let count = assert_tiles_closed(rig, tiles);
            assert!(
                count < before && coverage(&picture) > 0.3,
                "{count} of {before}"
            );
            assert!(rig.rendered::<ComputeRoute>().geometry_bytes() <= budget);
            before = count;
        }
        rig.settings().budget = 1000;
        assert!(coverage(&rig.step(0)) > 0.3);
        assert!(rig.rendered::<ComputeRoute>().geometry_bytes() <= 1000);
        assert_eq!(logged("do not fit `TessellationSettings::budget`").len(), 1);
    });
}

#[test]
fn a_cut_to_more_than_there_is_room_for_is_whole_and_then_fine() {
    on(Device::SwiftShader, |rig| {
        let tiles = rig.terrain(&clay());
        for (_, material) in rig
            .world()
            .resource_mut::<Assets<crate::TessellatedMaterial>>()
            .iter_mut()
        {
            material.extension.edge_pixels = 0.5;
        }
        rig.sun();
        let camera = rig.camera([0.0, 100.0, 200.0]);
        rig.settle();
        rig.insert(camera, looking_from([1.5, 2.5, 4.0]));
        assert!(coverage(&rig.step(0)) > 0.3);
        let first = assert_tiles_closed(rig, tiles);
        rig.step(0);
        let second: usize = tiles.iter().map(|&tile| rig.triangles(tile).len()).sum();
        assert!(first > 100_000 && second > first, "{first} {second}");
    });
}
