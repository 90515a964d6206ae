//! Bevy's pipelines for a tessellated material draw the plain mesh, as Bevy knows nothing of
//! tessellation. This module keeps a variant of each for every route in use, and makes them as they
//! are requested. Wireframes get a variant for the compute route.

use bevy::prelude::*;
use bevy::render::render_resource::{
    CachedRenderPipelineId, PipelineCache, PipelineDescriptor, PrimitiveTopology, RenderPipeline,
};
use bevy::shader::CachedPipelineId;

use super::async_pipeline::AsyncPipeline;
use super::compute::layout;
use super::create::{PipelineParams, Variant};
use super::displacement::Displacement;
use super::registry::{RegisteredMaterial, Registry};
use super::requests::Requests;
use super::route::TessellationSettings;
use super::support::DeviceSupport;
use super::undivided::Undivided;

/// One entry for each of Bevy's pipelines, so that other materials' draws pay for no hashing.
#[derive(Default, Resource)]
pub(super) struct VariantCache(Vec<Option<Box<Variants>>>);

impl VariantCache {
    /// `None` for another material's pipeline.
    pub fn get(&self, id: CachedRenderPipelineId) -> Option<&Variants> {
        self.0.get(id.id())?.as_deref()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Variants> {
        self.0.iter().filter_map(Option::as_deref)
    }

    pub fn shaders_changed(&mut self, outdated: &[CachedPipelineId]) {
        for variants in self.0.iter_mut().flatten() {
            let id = variants.original.id();
            variants.hardware.shaders_changed(outdated.contains(&id));
            variants
                .vertices_only
                .shaders_changed(outdated.contains(&id));
            variants
                .compute
                .shaders_changed(outdated.contains(&compute_id(id)));
        }
    }

    /// Adds an entry for each pipeline that Bevy has queued since the last frame.
    fn catch_up(&mut self, cache: &PipelineCache, registry: &Registry) {
        let new = cache.pipelines().enumerate().skip(self.0.len());
        self.0
            .extend(new.map(|(id, new)| Variants::of(id, &new.descriptor, registry).map(Box::new)));
    }
}

/// The composer's number for a compute variant, which does not depend on the material's shader.
fn compute_id(id: usize) -> CachedPipelineId {
    usize::MAX / 2 - id
}

/// The variants of one of Bevy's pipelines, one for each route.
pub(super) struct Variants {
    original: CachedRenderPipelineId,
    /// `None` for a wireframe.
    pub material: Option<RegisteredMaterial>,
    pub is_lightmapped: bool,
    pub is_list: bool,
    pub hardware: AsyncPipeline<RenderPipeline>,
    pub vertices_only: AsyncPipeline<RenderPipeline>,
    pub compute: AsyncPipeline<RenderPipeline>,
}

impl Variants {
    fn of(id: usize, descriptor: &PipelineDescriptor, registry: &Registry) -> Option<Self> {
        let PipelineDescriptor::RenderPipelineDescriptor(descriptor) = descriptor else {
            return None;
        };
        let defs = &descriptor.vertex.shader_defs;
        let material = registry.find(defs).cloned();
        (material.is_some() || layout::is_wireframe(descriptor)).then(|| Self {
            original: CachedRenderPipelineId::new(id),
            material,
            is_lightmapped: defs.contains(&"LIGHTMAP".into()),
            is_list: descriptor.primitive.topology == PrimitiveTopology::TriangleList,
            hardware: default(),
            vertices_only: default(),
            compute: default(),
        })
    }

    fn may_be_undivided(&self) -> bool {
        (self.material.as_ref()).is_some_and(|material| material.name == Displacement::type_path())
    }

    /// Whether this frame draws with `variant`.
    fn needs(&self, variant: Variant, frame: &Frame) -> bool {
        let Some(request) =
            (self.material.as_ref()).and_then(|material| frame.requests.get(material.name))
        else {
            // A wireframe's pipeline serves all materials.
            let any_computes = frame.requests.values().any(|request| request.compute);
            return variant == Variant::Compute && self.is_list && any_computes;
        };
        let uses_tessellator = self.is_list && frame.uses_tessellator;
        match variant {
            Variant::Compute => request.compute && self.is_list,
            Variant::Hardware => request.hardware_or_vertices && uses_tessellator,
            Variant::VerticesOnly => {
                request.hardware_or_vertices && !uses_tessellator
                    || frame.has_undivided && self.may_be_undivided()
            }
        }
    }

    /// Starts or finishes making the variants that this frame needs.
    fn advance(&mut self, frame: &Frame, params: &PipelineParams, cache: &PipelineCache) {
        let (id, synchronous) = (self.original.id(), params.registry.synchronous);
        let original = cache.get_render_pipeline_descriptor(self.original);
        if self.needs(Variant::Compute, frame) {
            self.compute.advance(synchronous, || {
                let shader = &params.registry.captured_shader;
                params
                    .job(
                        compute_id(id),
                        layout::for_captured(original),
                        shader,
                        cache,
                    )
                    .run(Variant::Compute)
            });
        }
        let Some(material) = &self.material else {
            return;
        };
        if !frame.uses_tessellator {
            self.hardware = default();
        }
        for variant in [Variant::Hardware, Variant::VerticesOnly] {
            let is_needed = self.needs(variant, frame);
            let pipeline = match variant {
                Variant::Hardware => &mut self.hardware,
                _ => &mut self.vertices_only,
            };
            if is_needed {
                pipeline.advance(synchronous, || {
                    params
                        .job(id, original.clone(), &material.shader, cache)
                        .run(variant)
                });
            } else if !pipeline.is_current() {
                *pipeline = default();
            }
        }
    }
}

/// What decides the variants that a frame needs.
struct Frame<'a> {
    requests: &'a Requests,
    uses_tessellator: bool,
    has_undivided: bool,
}

pub(super) fn update(
    mut all: ResMut<VariantCache>,
    mut cache: ResMut<PipelineCache>,
    mut undivided: ResMut<Undivided>,
    params: PipelineParams,
    requests: Res<Requests>,
    support: Res<DeviceSupport>,
    settings: Res<TessellationSettings>,
) {
    // This frame's new descriptors can be read only after this, and Bevy does it just before it
    // draws. Its undisplaced pipelines would show for a frame.
    cache.process_queue();
    all.catch_up(&cache, &params.registry);
    let frame = Frame {
        requests: &requests,
        uses_tessellator: settings.route.uses_tessellator(*support),
        has_undivided: !undivided.entities.is_empty(),
    };
    for variants in all.0.iter_mut().flatten() {
        variants.advance(&frame, &params, &cache);
    }
    undivided.can_be_drawn = (all.iter().filter(|variants| variants.may_be_undivided()))
        .all(|variants| variants.vertices_only.ready.is_some());
}
