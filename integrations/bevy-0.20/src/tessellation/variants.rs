//! Keeps variants of each pipeline that Bevy has for a tessellated material or a wireframe.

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

use super::async_pipeline::AsyncPipeline;
use super::composer::{Composer, device_defs};
use super::compute::{self, ComputeRoute};
use super::create::{PipelineJob, Variant};
use super::material::MaterialOf;
use super::route::Routing;
use super::support::DeviceSupport;
use super::undivided::Undivided;
use super::{Displacement, Tessellate, TessellationSettings};

/// What the plugins were built with. Unlike [`VariantCache`], it outlives a device.
#[derive(Resource)]
pub(super) struct Registry {
    /// By the marker in their descriptors.
    pub materials: HashMap<ShaderDefVal, RegisteredMaterial>,
    pub captured_shader: Handle<Shader>,
    pub synchronous: bool,
}

#[derive(Clone)]
pub(super) struct RegisteredMaterial {
    /// The type path of the extension.
    pub name: &'static str,
    pub shader: Handle<Shader>,
}

impl Registry {
    pub fn find(&self, defs: &[ShaderDefVal]) -> Option<&RegisteredMaterial> {
        defs.iter().find_map(|def| self.materials.get(def))
    }
}

/// The variants that this frame requests, for each type of material. No others are made.
#[derive(Default, Deref, DerefMut, Resource)]
pub(super) struct Requests(HashMap<&'static str, Request>);

#[derive(Default)]
pub(super) struct Request {
    pub hardware_or_vertices: bool,
    pub compute: bool,
    /// Why an entity could not take the compute route.
    pub fallback_reason: Option<String>,
}

#[derive(Resource)]
pub(super) struct VariantCache {
    /// One for each of Bevy's pipelines, so that other materials' draws pay for no hashing.
    all: Vec<Option<Box<Variants>>>,
    pub composer: Arc<Mutex<Composer>>,
    has_shaders: bool,
    /// Each pass would repeat them.
    errors: HashSet<String>,
    warnings: HashSet<String>,
}

pub(super) struct Variants {
    /// `None` for a wireframe.
    pub material: Option<RegisteredMaterial>,
    pub is_lightmapped: bool,
    is_list: bool,
    /// These two are for the entities that Bevy's own commands draw.
    pub hardware: AsyncPipeline<RenderPipeline>,
    pub vertices_only: AsyncPipeline<RenderPipeline>,
    pub compute: AsyncPipeline<RenderPipeline>,
}

impl VariantCache {
    /// `None` for another material's pipeline.
    pub fn get(&self, id: CachedRenderPipelineId) -> Option<&Variants> {
        self.all.get(id.id())?.as_deref()
    }
}

fn adopt(descriptor: &PipelineDescriptor, registry: &Registry) -> Option<Box<Variants>> {
    let PipelineDescriptor::RenderPipelineDescriptor(descriptor) = descriptor else {
        return None;
    };
    let defs = &descriptor.vertex.shader_defs;
    let material = registry.find(defs).cloned();
    (material.is_some() || compute::is_wireframe(descriptor)).then(|| {
        Box::new(Variants {
            material,
            is_lightmapped: defs.contains(&"LIGHTMAP".into()),
            is_list: descriptor.primitive.topology == PrimitiveTopology::TriangleList,
            hardware: default(),
            vertices_only: default(),
            compute: default(),
        })
    })
}

/// It runs again for a new device, after a loss.
pub(super) fn start(
    mut commands: Commands,
    device: Res<RenderDevice>,
    adapter: Res<RenderAdapterInfo>,
) {
    commands.insert_resource(VariantCache {
        all: Vec::new(),
        composer: Arc::new(Mutex::new(Composer::new(device_defs(
            &device,
            adapter.backend,
        )))),
        has_shaders: false,
        errors: default(),
        warnings: default(),
    });
    commands.insert_resource(ComputeRoute::default());
}

pub(super) fn extract_requests<E: Tessellate>(
    mut requests: ResMut<Requests>,
    entities: Extract<Query<Option<&Routing>, With<MaterialOf<E>>>>,
) {
    let request = Request {
        hardware_or_vertices: entities
            .iter()
            .any(|routing| routing.is_none_or(|routing| !routing.is_computed)),
        ..default()
    };
    requests.insert(E::type_path(), request);
}

pub(super) fn extract_shaders(
    variants: Option<ResMut<VariantCache>>,
    compute: Option<ResMut<ComputeRoute>>,
    registry: Res<Registry>,
    shaders: Extract<Res<Assets<Shader>>>,
    mut events: Extract<MessageReader<AssetEvent<Shader>>>,
) {
    let Some((mut variants, mut compute)) = variants.zip(compute) else {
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
    if !std::mem::replace(&mut variants.has_shaders, true) {
        changed = shaders.ids().collect();
    }
    if changed.is_empty() {
        return;
    }
    let mut composer = variants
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
    for (id, entry) in variants.all.iter_mut().enumerate() {
        if let Some(entry) = entry {
            entry.hardware.shaders_changed(outdated.contains(&id));
            entry.vertices_only.shaders_changed(outdated.contains(&id));
            entry
                .compute
                .shaders_changed(outdated.contains(&compute_id(id)));
        }
    }
    compute.kernels.shaders_changed(&outdated);
    if !outdated.is_empty() {
        variants.errors.clear();
    }
}

/// The composer's number for a captured entry, which does not depend on the material's shader.
fn compute_id(id: usize) -> usize {
    usize::MAX / 2 - id
}

pub(super) fn update(
    variants: ResMut<VariantCache>,
    mut cache: ResMut<PipelineCache>,
    (registry, requests): (Res<Registry>, Res<Requests>),
    (support, settings): (Res<DeviceSupport>, Res<TessellationSettings>),
    device: Res<RenderDevice>,
    mut undivided: ResMut<Undivided>,
) {
    // This frame's new descriptors can be read only after this, and Bevy does it just before it
    // draws. Its undisplaced pipelines would show for a frame.
    cache.process_queue();
    let variants = variants.into_inner();
    let new = cache.pipelines().skip(variants.all.len());
    (variants.all).extend(new.map(|new| adopt(&new.descriptor, &registry)));

    undivided.can_be_drawn = true;
    for (id, entry) in variants.all.iter_mut().enumerate() {
        let Some(entry) = entry else { continue };
        let original = || cache.get_render_pipeline_descriptor(CachedRenderPipelineId::new(id));
        let job = |id: usize, descriptor: RenderPipelineDescriptor, shader: &Handle<Shader>| {
            PipelineJob {
                id,
                layouts: (descriptor.layout.iter())
                    .map(|group| cache.get_bind_group_layout(group))
                    .collect(),
                descriptor,
                shader: shader.clone(),
                composer: variants.composer.clone(),
                device: device.clone(),
            }
        };
        let mut report = |pipeline: &AsyncPipeline<RenderPipeline>, shader: &Handle<Shader>| {
            if let Some(message) = &pipeline.error
                && variants.errors.insert(message.clone())
            {
                let path = shader.path().cloned().unwrap_or_default();
                error!("{path}: its material is not drawn until this is fixed:\n{message}");
            }
        };
        let request = (entry.material.as_ref()).and_then(|material| requests.get(material.name));

        let is_captured = match need {
            Some(request) => request.compute,
            None => requests.values().any(|need| request.compute),
        };
        let shader = &registry.captured_shader;
        let start =
            || job(compute_id(id), compute::for_captured(original()), shader).run(Variant::Compute);
        if is_captured && entry.is_list && entry.compute.advance(registry.synchronous, start) {
            let material = entry.material.as_ref();
            report(
                &entry.compute,
                material.map_or(shader, |material| &material.shader),
            );
        }

        let Some((material, request)) = entry.material.as_ref().zip(request) else {
            continue;
        };
        let uses_tessellator = entry.is_list && settings.route.uses_tessellator(*support);
        let may_be_undivided = material.name == Displacement::type_path();
        let falls_back = request.hardware_or_vertices && !uses_tessellator;
        let has_undivided = may_be_undivided && !undivided.entities.is_empty();
        if !uses_tessellator {
            entry.hardware = default();
        }
        for (pipeline, variant, is_needed) in [
            (
                &mut entry.hardware,
                Variant::Hardware,
                request.hardware_or_vertices && uses_tessellator,
            ),
            (
                &mut entry.vertices_only,
                Variant::VerticesOnly,
                falls_back || has_undivided,
            ),
        ] {
            let start = || job(id, original().clone(), &material.shader).run(variant);
            if is_needed && pipeline.advance(registry.synchronous, start) {
                report(pipeline, &material.shader);
            } else if !is_needed && !pipeline.is_current() {
                *pipeline = default();
            }
        }
        undivided.can_be_drawn &= !may_be_undivided || entry.vertices_only.ready.is_some();
        // A shader that fails on both routes has an error, and that is all there is to say.
        if !uses_tessellator
            && entry.vertices_only.ready.is_some()
            && entry.vertices_only.is_current()
        {
            let reason = match request.fallback_reason.as_deref() {
                _ if !entry.is_list => compute::NOT_A_LIST,
                _ if !support.has_compute => "the device has no compute shaders",
                Some(fallback_reason) => fallback_reason,
                None => continue,
            };
            if !variants.warnings.contains(reason) {
                warn!("vertices are displaced with no subdivision, as {reason}");
                variants.warnings.insert(reason.to_owned());
            }
        }
    }
}
