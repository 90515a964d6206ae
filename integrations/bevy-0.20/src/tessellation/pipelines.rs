//! Keeps twins of each pipeline that Bevy has for a tessellated material or a wireframe.

use std::sync::{Arc, Mutex, PoisonError};

use bevy::platform::collections::{HashMap, HashSet};
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::render_resource::{
    CachedRenderPipelineId, PipelineCache, PipelineDescriptor, PrimitiveTopology, RenderPipeline,
    RenderPipelineDescriptor,
};
use bevy::render::renderer::{RenderAdapterInfo, RenderDevice};
use bevy::shader::{ShaderDefVal, Source};

use super::composer::{Composer, device_defs};
use super::compute::{self, Captures};
use super::create::{Job, Kind};
use super::material::MaterialOf;
use super::route::Routing;
use super::slot::Slot;
use super::support::Abilities;
use super::undivided::Undivided;
use super::{Displacement, Tessellate, TessellationSettings};

/// What the plugins were built with. Unlike [`Twins`], it outlives a device.
#[derive(Resource)]
pub(super) struct Registry {
    /// By the marker in their descriptors.
    pub materials: HashMap<ShaderDefVal, Registered>,
    pub captured_shader: Handle<Shader>,
    pub synchronous: bool,
}

#[derive(Clone)]
pub(super) struct Registered {
    /// The type path of the extension.
    pub name: &'static str,
    pub shader: Handle<Shader>,
}

impl Registry {
    pub fn find(&self, defs: &[ShaderDefVal]) -> Option<&Registered> {
        defs.iter().find_map(|def| self.materials.get(def))
    }
}

/// The twins that this frame needs, for each type of material. No others are made.
#[derive(Default, Deref, DerefMut, Resource)]
pub(super) struct Needs(HashMap<&'static str, Need>);

#[derive(Default)]
pub(super) struct Need {
    pub direct: bool,
    pub captured: bool,
    /// Why an entity could not take the compute route.
    pub obstacle: Option<String>,
}

#[derive(Resource)]
pub(super) struct Twins {
    /// One for each of Bevy's pipelines, so that other materials' draws pay for no hashing.
    twins: Vec<Option<Box<Twin>>>,
    pub composer: Arc<Mutex<Composer>>,
    has_shaders: bool,
    /// Each pass would repeat them.
    mistakes: HashSet<String>,
    warnings: HashSet<String>,
}

pub(super) struct Twin {
    /// `None` for a wireframe.
    pub material: Option<Registered>,
    pub is_lightmapped: bool,
    is_list: bool,
    /// These two are for the entities that Bevy's own commands draw.
    pub hardware: Slot<RenderPipeline>,
    pub vertices: Slot<RenderPipeline>,
    pub captured: Slot<RenderPipeline>,
}

impl Twins {
    /// `None` for another material's pipeline.
    pub fn get(&self, id: CachedRenderPipelineId) -> Option<&Twin> {
        self.twins.get(id.id())?.as_deref()
    }
}

fn adopt(descriptor: &PipelineDescriptor, registry: &Registry) -> Option<Box<Twin>> {
    let PipelineDescriptor::RenderPipelineDescriptor(descriptor) = descriptor else {
        return None;
    };
    let defs = &descriptor.vertex.shader_defs;
    let material = registry.find(defs).cloned();
    (material.is_some() || compute::is_wireframe(descriptor)).then(|| {
        Box::new(Twin {
            material,
            is_lightmapped: defs.contains(&"LIGHTMAP".into()),
            is_list: descriptor.primitive.topology == PrimitiveTopology::TriangleList,
            hardware: default(),
            vertices: default(),
            captured: default(),
        })
    })
}

/// It runs again for a new device, after a loss.
pub(super) fn start(
    mut commands: Commands,
    device: Res<RenderDevice>,
    adapter: Res<RenderAdapterInfo>,
) {
    commands.insert_resource(Twins {
        twins: Vec::new(),
        composer: Arc::new(Mutex::new(Composer::new(device_defs(
            &device,
            adapter.backend,
        )))),
        has_shaders: false,
        mistakes: default(),
        warnings: default(),
    });
    commands.insert_resource(Captures::default());
}

pub(super) fn extract_needs<E: Tessellate>(
    mut needs: ResMut<Needs>,
    entities: Extract<Query<Option<&Routing>, With<MaterialOf<E>>>>,
) {
    let need = Need {
        direct: entities
            .iter()
            .any(|routing| routing.is_none_or(|routing| !routing.is_computed)),
        ..default()
    };
    needs.insert(E::type_path(), need);
}

pub(super) fn extract_shaders(
    twins: Option<ResMut<Twins>>,
    captures: Option<ResMut<Captures>>,
    registry: Res<Registry>,
    shaders: Extract<Res<Assets<Shader>>>,
    mut events: Extract<MessageReader<AssetEvent<Shader>>>,
) {
    let Some((mut twins, mut captures)) = twins.zip(captures) else {
        return;
    };
    let mut changed: Vec<AssetId<Shader>> = (events.read())
        .filter_map(|event| match *event {
            AssetEvent::Added { id } | AssetEvent::Modified { id } | AssetEvent::Removed { id } => {
                Some(id)
            }
            _ => None,
        })
        .collect();
    if !std::mem::replace(&mut twins.has_shaders, true) {
        changed = shaders.ids().collect();
    }
    if changed.is_empty() {
        return;
    }
    let mut composer = twins
        .composer
        .lock()
        .unwrap_or_else(PoisonError::into_inner);
    let mut outdated = Vec::new();
    for id in changed {
        let has_stages = (registry.materials.values()).any(|material| material.shader.id() == id);
        outdated.extend(match shaders.get(id) {
            Some(shader) if has_stages && !matches!(shader.source, Source::Wesl(_)) => {
                error!(
                    "{}: a tessellation shader must be WESL; end its name in `.wesl`",
                    shader.path
                );
                composer.remove(id)
            }
            Some(shader) => composer.insert(id, shader, has_stages),
            None => composer.remove(id),
        });
    }
    drop(composer);
    for (id, twin) in twins.twins.iter_mut().enumerate() {
        if let Some(twin) = twin {
            twin.hardware.shaders_changed(outdated.contains(&id));
            twin.vertices.shaders_changed(outdated.contains(&id));
            twin.captured
                .shaders_changed(outdated.contains(&captured_id(id)));
        }
    }
    captures.kernels.shaders_changed(&outdated);
    if !outdated.is_empty() {
        twins.mistakes.clear();
    }
}

/// The composer's number for a captured twin, which does not depend on the material's shader.
fn captured_id(id: usize) -> usize {
    usize::MAX / 2 - id
}

pub(super) fn update(
    twins: ResMut<Twins>,
    mut cache: ResMut<PipelineCache>,
    (registry, needs): (Res<Registry>, Res<Needs>),
    (abilities, settings): (Res<Abilities>, Res<TessellationSettings>),
    device: Res<RenderDevice>,
    mut undivided: ResMut<Undivided>,
) {
    // This frame's new descriptors can be read only after this, and Bevy does it just before it
    // draws. Its undisplaced pipelines would show for a frame.
    cache.process_queue();
    let twins = twins.into_inner();
    let new = cache.pipelines().skip(twins.twins.len());
    (twins.twins).extend(new.map(|new| adopt(&new.descriptor, &registry)));

    undivided.can_be_drawn = true;
    for (id, twin) in twins.twins.iter_mut().enumerate() {
        let Some(twin) = twin else { continue };
        let original = || cache.get_render_pipeline_descriptor(CachedRenderPipelineId::new(id));
        let job = |id: usize, descriptor: RenderPipelineDescriptor, shader: &Handle<Shader>| Job {
            id,
            layouts: (descriptor.layout.iter())
                .map(|group| cache.get_bind_group_layout(group))
                .collect(),
            descriptor,
            shader: shader.clone(),
            composer: twins.composer.clone(),
            device: device.clone(),
        };
        let mut report = |slot: &Slot<RenderPipeline>, shader: &Handle<Shader>| {
            if let Some(message) = &slot.mistake
                && twins.mistakes.insert(message.clone())
            {
                let path = shader.path().cloned().unwrap_or_default();
                error!("{path}: its material is not drawn until this is mended:\n{message}");
            }
        };
        let need = (twin.material.as_ref()).and_then(|material| needs.get(material.name));

        let is_captured = match need {
            Some(need) => need.captured,
            None => needs.values().any(|need| need.captured),
        };
        let shader = &registry.captured_shader;
        let start =
            || job(captured_id(id), compute::for_captured(original()), shader).run(Kind::Captured);
        if is_captured && twin.is_list && twin.captured.advance(registry.synchronous, start) {
            let material = twin.material.as_ref();
            report(
                &twin.captured,
                material.map_or(shader, |material| &material.shader),
            );
        }

        let Some((material, need)) = twin.material.as_ref().zip(need) else {
            continue;
        };
        let uses_tessellator = twin.is_list && settings.route.uses_tessellator(*abilities);
        let may_be_undivided = material.name == Displacement::type_path();
        let falls_back = need.direct && !uses_tessellator;
        let has_undivided = may_be_undivided && !undivided.entities.is_empty();
        if !uses_tessellator {
            twin.hardware = default();
        }
        for (slot, kind, is_needed) in [
            (
                &mut twin.hardware,
                Kind::Tessellator,
                need.direct && uses_tessellator,
            ),
            (
                &mut twin.vertices,
                Kind::Vertices,
                falls_back || has_undivided,
            ),
        ] {
            let start = || job(id, original().clone(), &material.shader).run(kind);
            if is_needed && slot.advance(registry.synchronous, start) {
                report(slot, &material.shader);
            } else if !is_needed && !slot.is_current() {
                *slot = default();
            }
        }
        undivided.can_be_drawn &= !may_be_undivided || twin.vertices.made.is_some();
        // A shader that fails on both routes has a mistake, and that is all there is to say.
        if !uses_tessellator && twin.vertices.made.is_some() && twin.vertices.is_current() {
            let reason = match need.obstacle.as_deref() {
                _ if !twin.is_list => compute::NOT_A_LIST,
                _ if !abilities.has_compute => "the device has no compute shaders",
                Some(obstacle) => obstacle,
                None => continue,
            };
            if !twins.warnings.contains(reason) {
                warn!("vertices are displaced with no subdivision, as {reason}");
                twins.warnings.insert(reason.to_owned());
            }
        }
    }
}
