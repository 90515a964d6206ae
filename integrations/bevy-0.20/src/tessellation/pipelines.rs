//! Keeps a displaced twin of each pipeline that Bevy has for a tessellated material.

use std::sync::{Arc, Mutex, PoisonError};

use bevy::platform::collections::{HashMap, HashSet};
use bevy::prelude::*;
use bevy::render::Extract;
use bevy::render::render_resource::{
    CachedRenderPipelineId, PipelineCache, PipelineDescriptor, PrimitiveTopology, RenderPipeline,
};
use bevy::render::renderer::{RenderAdapterInfo, RenderDevice};
use bevy::shader::{CachedPipelineId, ShaderDefVal, Source};
use bevy::tasks::{AsyncComputeTaskPool, Task, block_on, futures::check_ready};

use super::composer::Composer;
use super::create::{self, Failure, Job};

/// What the plugins were built with. Unlike [`Twins`], it outlives a device.
#[derive(Resource)]
pub(super) struct Registry {
    /// Each material's shader, by the marker in its descriptors.
    pub shaders: HashMap<ShaderDefVal, Handle<Shader>>,
    pub synchronous: bool,
}

#[derive(Resource)]
pub(super) struct Twins {
    /// One slot for each of Bevy's pipelines, so that other materials' draws pay for no hashing.
    slots: Vec<Option<Box<Twin>>>,
    composer: Arc<Mutex<Composer>>,
    has_shaders: bool,
    obstacle: Option<&'static str>,
    /// Each pass would repeat them.
    mistakes: HashSet<String>,
    reasons_not_to_subdivide: HashSet<&'static str>,
}

pub(super) struct Twin {
    /// `None` until it is made, and after a mistake. Nothing is drawn then.
    pub pipeline: Option<RenderPipeline>,
    shader: Handle<Shader>,
    subdivide: bool,
    is_stale: bool,
    task: Option<Task<Result<RenderPipeline, Failure>>>,
}

impl Twins {
    /// `None` for another material's pipeline.
    pub fn get(&self, id: CachedRenderPipelineId) -> Option<&Twin> {
        self.slots.get(id.id())?.as_deref()
    }

    fn adopt(&mut self, descriptor: &PipelineDescriptor, registry: &Registry) -> Option<Box<Twin>> {
        let PipelineDescriptor::RenderPipelineDescriptor(descriptor) = descriptor else {
            return None;
        };
        let mut defs = descriptor.vertex.shader_defs.iter();
        let shader = defs.find_map(|def| registry.shaders.get(def))?.clone();
        let is_list = descriptor.primitive.topology == PrimitiveTopology::TriangleList;
        let obstacle = self
            .obstacle
            .or((!is_list).then_some("a mesh is not a triangle list"));
        if let Some(reason) = obstacle
            && self.reasons_not_to_subdivide.insert(reason)
        {
            warn!("vertices are displaced with no subdivision, as {reason}");
        }
        Some(Box::new(Twin {
            pipeline: None,
            shader,
            subdivide: obstacle.is_none(),
            is_stale: true,
            task: None,
        }))
    }

    fn mark_stale(&mut self, outdated: &[CachedPipelineId]) {
        for (id, twin) in self.slots.iter_mut().enumerate() {
            // What a twin depends on is known only once it has been composed, so those that
            // lack a pipeline try again after any change.
            if let Some(twin) = twin {
                twin.is_stale |=
                    twin.pipeline.is_none() || twin.task.is_some() || outdated.contains(&id);
            }
        }
        if !outdated.is_empty() {
            self.mistakes.clear();
        }
    }
}

/// It runs again for a new device, after a loss.
pub(super) fn start(
    mut commands: Commands,
    device: Res<RenderDevice>,
    adapter: Res<RenderAdapterInfo>,
) {
    commands.insert_resource(Twins {
        slots: Vec::new(),
        composer: Arc::new(Mutex::new(Composer::new(&device, adapter.backend))),
        has_shaders: false,
        obstacle: create::obstacle(&device),
        mistakes: default(),
        reasons_not_to_subdivide: default(),
    });
}

pub(super) fn extract_shaders(
    twins: Option<ResMut<Twins>>,
    registry: Res<Registry>,
    shaders: Extract<Res<Assets<Shader>>>,
    mut events: Extract<MessageReader<AssetEvent<Shader>>>,
) {
    let Some(mut twins) = twins else { return };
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
        let has_stages = registry.shaders.values().any(|shader| shader.id() == id);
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
    twins.mark_stale(&outdated);
}

pub(super) fn update(
    twins: ResMut<Twins>,
    mut cache: ResMut<PipelineCache>,
    registry: Res<Registry>,
    device: Res<RenderDevice>,
) {
    // This frame's new descriptors can be read only after this, and Bevy does it just before it
    // draws. Its undisplaced pipelines would show for a frame.
    cache.process_queue();
    let twins = twins.into_inner();
    for new in cache.pipelines().skip(twins.slots.len()) {
        let slot = twins.adopt(&new.descriptor, &registry);
        twins.slots.push(slot);
    }

    for (id, twin) in twins.slots.iter_mut().enumerate() {
        let Some(twin) = twin else { continue };
        let mut outcome = twin.task.as_mut().and_then(check_ready);
        if twin.task.is_none() && std::mem::take(&mut twin.is_stale) {
            let descriptor = cache.get_render_pipeline_descriptor(CachedRenderPipelineId::new(id));
            let layouts = descriptor.layout.iter();
            let job = Job {
                id,
                descriptor: descriptor.clone(),
                layouts: layouts
                    .map(|group| cache.get_bind_group_layout(group))
                    .collect(),
                shader: twin.shader.clone(),
                subdivide: twin.subdivide,
                composer: twins.composer.clone(),
                device: device.clone(),
            };
            // A browser cannot block.
            if registry.synchronous && !cfg!(target_family = "wasm") {
                outcome = Some(block_on(job.run()));
            } else {
                twin.task = Some(AsyncComputeTaskPool::get().spawn(job.run()));
            }
        }
        let Some(outcome) = outcome else { continue };
        if let Err(Failure::Mistake(message)) = &outcome
            && twins.mistakes.insert(message.clone())
        {
            let path = twin.shader.path().cloned().unwrap_or_default();
            error!("{path}: its material is not drawn until this is mended:\n{message}");
        }
        (twin.pipeline, twin.task) = (outcome.ok(), None);
    }
}
