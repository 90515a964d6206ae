//! Bevy's draw functions would bind the undisplaced pipeline, and draw the plain mesh. This module
//! wraps them, to bind the variant for an entity's route, and on the compute route to draw the
//! captured triangles. Other materials go to Bevy's own functions.

use bevy::core_pipeline::core_3d::{AlphaMask3d, Opaque3d, Transparent3d};
use bevy::core_pipeline::deferred::{AlphaMask3dDeferred, Opaque3dDeferred};
use bevy::core_pipeline::prepass::{AlphaMask3dPrepass, Opaque3dPrepass};
use bevy::ecs::system::ReadOnlySystemParam;
use bevy::pbr::wireframe::{DrawWireframe3dThin, DrawWireframe3dWide, Wireframe3d};
use bevy::pbr::{DrawMaterial, DrawPrepass, Shadow, Transmissive3d};
use bevy::prelude::*;
use bevy::render::render_phase::{
    CachedRenderPipelinePhaseItem, Draw, DrawError, DrawFunctions, RenderCommand,
    RenderCommandState, SetItemPipeline, TrackedRenderPass,
};

use super::compute::capture::ComputeRoute;
use super::undivided::Undivided;
use super::variants::VariantCache;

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
    replace::<Wireframe3d, DrawWireframe3dThin>(world);
    replace::<Wireframe3d, DrawWireframe3dWide>(world);
}

/// Materials look their draw function up by its type, so they find this one in its place.
fn replace<P: CachedRenderPipelinePhaseItem, C>(world: &mut World)
where
    C: CommandList + RenderCommand<P, Param: ReadOnlySystemParam>,
    C::AfterPipeline: RenderCommand<P, Param: ReadOnlySystemParam>,
    C::WithoutMesh: RenderCommand<P, Param: ReadOnlySystemParam>,
{
    if !world.contains_resource::<DrawFunctions<P>>() {
        return;
    }
    let function = DrawVariant {
        stock: Box::new(RenderCommandState::<P, C>::new(world)),
        after_pipeline: Box::new(RenderCommandState::<P, C::AfterPipeline>::new(world)),
        without_mesh: Box::new(RenderCommandState::<P, C::WithoutMesh>::new(world)),
    };
    let functions = world.resource::<DrawFunctions<P>>();
    functions.write().add_with::<C, _>(function);
}

/// One of Bevy's lists of render commands.
trait CommandList: Send + Sync + 'static {
    type AfterPipeline: Send + Sync + 'static;
    /// The commands that bind the view and the material.
    type WithoutMesh: Send + Sync + 'static;
}

trait Part: Send + Sync + 'static {}

impl<T: Send + Sync + 'static> Part for T {}

impl<View: Part, Arrays: Part, Mesh: Part, Material: Part, Call: Part> CommandList
    for (SetItemPipeline, View, Arrays, Mesh, Material, Call)
{
    type AfterPipeline = (View, Arrays, Mesh, Material, Call);
    type WithoutMesh = (View, Arrays, Material);
}

impl<View: Part, Arrays: Part, Mesh: Part, Pulled: Part, Colour: Part, Call: Part> CommandList
    for (SetItemPipeline, View, Arrays, Mesh, Pulled, Colour, Call)
{
    type AfterPipeline = (View, Arrays, Mesh, Pulled, Colour, Call);
    type WithoutMesh = (View, Arrays, Colour);
}

struct DrawVariant<P> {
    stock: Box<dyn Draw<P>>,
    after_pipeline: Box<dyn Draw<P>>,
    without_mesh: Box<dyn Draw<P>>,
}

impl<P: CachedRenderPipelinePhaseItem> Draw<P> for DrawVariant<P> {
    fn prepare(&mut self, world: &World) {
        self.stock.prepare(world);
        self.after_pipeline.prepare(world);
        self.without_mesh.prepare(world);
    }

    fn draw<'w>(
        &mut self,
        world: &'w World,
        pass: &mut TrackedRenderPass<'w>,
        view: Entity,
        item: &P,
    ) -> Result<(), DrawError> {
        let Some(variants) = world.resource::<VariantCache>().get(item.cached_pipeline()) else {
            return self.stock.draw(world, pass, view, item);
        };
        let compute = world.resource::<ComputeRoute>();
        let entity = item.main_entity();
        let draw = compute.draws.get(&entity);
        if let Some(Some(draw)) = draw
            && let Some(pipeline) = &variants.compute.ready
        {
            pass.set_render_pipeline(pipeline);
            self.without_mesh.draw(world, pass, view, item)?;
            compute.draw(draw, variants.is_lightmapped, pass);
        } else if variants.material.is_some() {
            // Either pipeline serves while the right one is being made.
            let (hardware, vertices) = (
                variants.hardware.ready.as_ref(),
                variants.vertices_only.ready.as_ref(),
            );
            let pipeline = match world.resource::<Undivided>().entities.contains(&entity) {
                true => vertices.or(hardware),
                false => hardware.or(vertices),
            };
            if let Some(pipeline) = pipeline {
                pass.set_render_pipeline(pipeline);
                self.after_pipeline.draw(world, pass, view, item)?;
            }
        } else if draw.is_none() {
            self.stock.draw(world, pass, view, item)?;
        }
        Ok(())
    }
}
