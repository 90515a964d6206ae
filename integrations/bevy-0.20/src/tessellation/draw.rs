//! Makes Bevy's draw functions bind a pipeline's twin, where it has one.

use bevy::core_pipeline::core_3d::{AlphaMask3d, Opaque3d, Transparent3d};
use bevy::core_pipeline::deferred::{AlphaMask3dDeferred, Opaque3dDeferred};
use bevy::core_pipeline::prepass::{AlphaMask3dPrepass, Opaque3dPrepass};
use bevy::ecs::system::{ReadOnlySystemParam, SystemParamItem, lifetimeless::SRes};
use bevy::pbr::{DrawMaterial, DrawPrepass, Shadow, Transmissive3d};
use bevy::prelude::*;
use bevy::render::render_phase::{
    CachedRenderPipelinePhaseItem, DrawFunctions, RenderCommand, RenderCommandResult,
    RenderCommandState, SetItemPipeline, TrackedRenderPass,
};
use bevy::render::render_resource::PipelineCache;

use super::pipelines::Twins;

/// `DrawDepthOnlyPrepass` stays, as Bevy never chooses it for what extends `StandardMaterial`.
pub(super) fn replace_draw_functions(world: &mut World) {
    replace::<Opaque3d, DrawMaterial>(world);
    replace::<AlphaMask3d, DrawMaterial>(world);
    replace::<Transmissive3d, DrawMaterial>(world);
    replace::<Transparent3d, DrawMaterial>(world);
    replace::<Opaque3dPrepass, DrawPrepass>(world);
    replace::<AlphaMask3dPrepass, DrawPrepass>(world);
    replace::<Opaque3dDeferred, DrawPrepass>(world);
    replace::<AlphaMask3dDeferred, DrawPrepass>(world);
    replace::<Shadow, DrawPrepass>(world);
}

/// Materials look their draw function up by its type, so they find this one in its place.
fn replace<P: CachedRenderPipelinePhaseItem, C: CommandList>(world: &mut World)
where
    C::WithTwin: RenderCommand<P, Param: ReadOnlySystemParam>,
{
    let function = RenderCommandState::<P, C::WithTwin>::new(world);
    if let Some(functions) = world.get_resource::<DrawFunctions<P>>() {
        functions.write().add_with::<C, _>(function);
    }
}

/// One of Bevy's lists of render commands.
trait CommandList: 'static {
    /// The same list, with another first command.
    type WithTwin: Send + Sync + 'static;
}

impl<A, B, C, D, E> CommandList for (SetItemPipeline, A, B, C, D, E)
where
    (SetPipelineOrTwin, A, B, C, D, E): Send + Sync + 'static,
    Self: 'static,
{
    type WithTwin = (SetPipelineOrTwin, A, B, C, D, E);
}

struct SetPipelineOrTwin;

impl<P: CachedRenderPipelinePhaseItem> RenderCommand<P> for SetPipelineOrTwin {
    type Param = (SRes<PipelineCache>, SRes<Twins>);
    type ViewQuery = ();
    type ItemQuery = ();

    fn render<'w>(
        item: &P,
        (): (),
        _: Option<()>,
        (cache, twins): SystemParamItem<'w, '_, Self::Param>,
        pass: &mut TrackedRenderPass<'w>,
    ) -> RenderCommandResult {
        let id = item.cached_pipeline();
        let pipeline = match twins.into_inner().get(id) {
            Some(twin) => twin.pipeline.as_ref(),
            None => cache.into_inner().get_render_pipeline(id),
        };
        let Some(pipeline) = pipeline else {
            return RenderCommandResult::Skip;
        };
        pass.set_render_pipeline(pipeline);
        RenderCommandResult::Success
    }
}
