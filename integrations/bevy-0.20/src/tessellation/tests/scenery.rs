//! The materials and the parts that the scenes are made of.

use bevy::image::ImageLoaderSettings;
use bevy::light::CascadeShadowConfigBuilder;
use bevy::mesh::{MeshVertexBufferLayoutRef, VertexAttributeValues};
use bevy::pbr::{MaterialExtension, MaterialExtensionKey, MaterialExtensionPipeline};
use bevy::prelude::*;
use bevy::render::render_resource::{
    AsBindGroup, RenderPipelineDescriptor, SpecializedMeshPipelineError,
};
use bevy::shader::ShaderRef;
use bevy::world_serialization::WorldInstanceReady;

use super::rig::Rig;
use crate::{Displacement, Tessellate, TessellatedMaterial, TessellationPlugin};

/// The manual's, or with `PAINTED` one that reads the base material's texture.
#[derive(Asset, AsBindGroup, Clone, TypePath)]
pub struct Waves<const PAINTED: bool = false> {
    #[uniform(100)]
    pub height: f32,
}

impl<const PAINTED: bool> MaterialExtension for Waves<PAINTED> {}

impl<const PAINTED: bool> Tessellate for Waves<PAINTED> {
    const SHADER: &str = if PAINTED {
        "painted.wesl"
    } else {
        "waves.wesl"
    };

    fn max_displacement(&self, _: f32) -> f32 {
        self.height
    }
}

/// It has a texture and a shader definition of its own.
#[derive(Asset, AsBindGroup, Clone, TypePath)]
pub struct Stamped {
    #[texture(100)]
    #[sampler(101)]
    pub stamp: Handle<Image>,
}

impl MaterialExtension for Stamped {
    fn specialize(
        _: &MaterialExtensionPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        _: &MeshVertexBufferLayoutRef,
        _: MaterialExtensionKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        descriptor.vertex.shader_defs.push("SUNKEN".into());
        Ok(())
    }
}

impl Tessellate for Stamped {
    const SHADER: &str = "stamped.wesl";

    fn max_displacement(&self, _: f32) -> f32 {
        0.5
    }
}

#[derive(Asset, AsBindGroup, Clone, TypePath)]
pub struct PrepassView {
    #[uniform(0)]
    pub shows_motion: u32,
}

impl Material for PrepassView {
    fn fragment_shader() -> ShaderRef {
        "prepass_view.wesl".into()
    }

    fn alpha_mode(&self) -> AlphaMode {
        AlphaMode::Blend
    }
}

pub fn materials(app: &mut App) {
    app.add_plugins((
        TessellationPlugin::<Displacement>::default(),
        TessellationPlugin::<Waves>::default(),
        TessellationPlugin::<Waves<true>>::default(),
        TessellationPlugin::<Stamped>::default(),
        MaterialPlugin::<PrepassView>::default(),
    ));
}

pub fn looking_from(eye: [f32; 3]) -> Transform {
    Transform::from_translation(eye.into()).looking_at(Vec3::ZERO, Vec3::Y)
}

pub fn clay() -> StandardMaterial {
    StandardMaterial {
        base_color: Color::srgb(0.9, 0.6, 0.3),
        perceptual_roughness: 0.8,
        ..default()
    }
}

pub fn square(subdivisions: u32) -> Mesh {
    Plane3d::new(Vec3::Y, Vec2::ONE)
        .mesh()
        .subdivisions(subdivisions)
        .build()
}

/// As the manual has it.
fn displace(
    ready: On<WorldInstanceReady>,
    children: Query<&Children>,
    plain: Query<&MeshMaterial3d<StandardMaterial>>,
    materials: Res<Assets<StandardMaterial>>,
    mut displaced: ResMut<Assets<TessellatedMaterial>>,
    mut commands: Commands,
) {
    for part in children.iter_descendants(ready.entity) {
        if let Some(base) = plain.get(part).ok().and_then(|plain| materials.get(plain)) {
            let round = Displacement::default().with_smoothing(0.6);
            let material = displaced.add(round.with_base(base.clone()));
            let mut part = commands.entity(part);
            part.remove::<MeshMaterial3d<StandardMaterial>>();
            part.insert(MeshMaterial3d(material));
        }
    }
}

impl Rig {
    pub fn sun(&mut self) {
        let sun = DirectionalLight {
            illuminance: 3000.0,
            shadow_maps_enabled: true,
            ..default()
        };
        let cascades = CascadeShadowConfigBuilder {
            first_cascade_far_bound: 3.0,
            maximum_distance: 16.0,
            ..default()
        };
        self.spawn((sun, cascades.build(), looking_from([-3.0, 2.0, 1.5])));
    }

    pub fn load_with(
        &mut self,
        name: &'static str,
        change: impl Fn(&mut ImageLoaderSettings) + Send + Sync + 'static,
    ) -> Handle<Image> {
        let server = self.world().resource::<AssetServer>().clone();
        let _loading: Handle<Image> = server.load_builder().with_settings(change).load(name);
        self.load(name)
    }

    /// The 8-bit map, not as sRGB.
    pub fn heights(&mut self) -> Handle<Image> {
        self.load_with("8.png", |settings| settings.is_srgb = false)
    }

    pub fn relief(&mut self, height: f32) -> Displacement {
        Displacement::default()
            .with_height_map(self.heights(), height)
            .with_detail(5.0, 63.0)
    }

    pub fn put<M: Material>(
        &mut self,
        mesh: impl Into<Mesh>,
        material: M,
        place: Transform,
    ) -> Entity {
        let (mesh, material) = (self.add::<Mesh>(mesh), self.add::<M>(material));
        self.spawn((Mesh3d(mesh), MeshMaterial3d(material), place))
    }

    /// Four tiles around the origin, 4 units wide in all, each with a material of its own.
    pub fn terrain(&mut self, base: &StandardMaterial) -> [Entity; 4] {
        [Vec2::ZERO, Vec2::X, Vec2::Y, Vec2::ONE].map(|cell| {
            let mut tile = square(3);
            if let Some(VertexAttributeValues::Float32x2(uvs)) =
                tile.attribute_mut(Mesh::ATTRIBUTE_UV_0)
            {
                uvs.iter_mut()
                    .for_each(|uv| *uv = (0.5 * (cell + Vec2::from(*uv))).into());
            }
            let material = self.relief(0.9).with_offset(-0.5).with_base(base.clone());
            self.put(
                tile,
                material,
                Transform::from_xyz(2.0 * cell.x - 1.0, 0.0, 2.0 * cell.y - 1.0),
            )
        })
    }

    /// Returns the entity with the mesh, which also gets a relief, and the node `elbow`.
    pub fn gltf(&mut self, name: &str) -> [Entity; 2] {
        let scene = self.load(format!("{name}.gltf#Scene0"));
        let root = self.spawn(WorldAssetRoot(scene));
        self.world().entity_mut(root).observe(displace);
        let heights = self.heights();
        self.update();
        self.update();
        let world = self.world();
        let mut parts =
            world.query_filtered::<(Entity, &MeshMaterial3d<TessellatedMaterial>), With<ChildOf>>();
        let (part, material) = parts
            .single(world)
            .map(|(part, material)| (part, material.id()))
            .unwrap();
        let mut materials = world.resource_mut::<Assets<TessellatedMaterial>>();
        let extension = &mut materials
            .get_mut(material)
            .unwrap()
            .into_inner()
            .extension
            .0;
        *extension = extension.clone().with_height_map(heights, 0.15);
        let mut names = world.query::<(Entity, &Name)>();
        [
            part,
            names
                .iter(world)
                .find(|(_, name)| name.as_str() == "elbow")
                .unwrap()
                .0,
        ]
    }
}

#[test]
fn the_manual_shows_how_a_gltf_gets_the_material() {
    let source = include_str!("scenery.rs");
    let from = &source[source.find("fn displace(").unwrap()..];
    assert!(include_str!("../../../README.md").contains(&from[..from.find("\n}\n").unwrap()]));
}
