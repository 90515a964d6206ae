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

use super::rig::Rig;
use crate::{Displacement, Tessellate, TessellatedScene, TessellationPlugin};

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

/// A material with a texture and a shader definition of its own.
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

    /// Spawns a file's scene as a user would, before it has loaded. Returns the root once it has.
    pub fn scene(&mut self, file: &str, rest: impl Bundle) -> Entity {
        let scene = self.world().load_asset(format!("{file}#Scene0"));
        let root = self.spawn((WorldAssetRoot(scene), rest));
        self.until(|rig| rig.app.world().get::<Children>(root).is_some());
        root
    }

    pub fn descendants_with<C: Component>(&self, parent: Entity) -> Vec<Entity> {
        let world = self.app.world();
        let children = world.get::<Children>(parent).into_iter().flatten();
        let own = world.get::<C>(parent).map(|_| parent);
        (own.into_iter())
            .chain(children.flat_map(|&child| self.descendants_with::<C>(child)))
            .collect()
    }

    pub fn elbow(&self, root: Entity) -> Entity {
        let is_elbow =
            |&node: &Entity| self.app.world().get::<Name>(node).unwrap().as_str() == "elbow";
        self.descendants_with::<Name>(root)
            .into_iter()
            .find(is_elbow)
            .unwrap()
    }

    /// Returns the entity with the mesh, which is rounded and gets a relief, and the node `elbow`.
    pub fn gltf(&mut self, name: &str) -> [Entity; 2] {
        let round = Displacement::default().with_smoothing(0.6);
        let relief = TessellatedScene(round.with_height_map(self.heights(), 0.15));
        let root = self.scene(&format!("{name}.gltf"), relief);
        [self.descendants_with::<Mesh3d>(root)[0], self.elbow(root)]
    }
}
