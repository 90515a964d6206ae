//! Draws the flower in Bevy's 3D pass, with its camera and depth buffer.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use bevy::core_pipeline::core_3d::{CORE_3D_DEPTH_FORMAT, Transparent3d, TransparentSortingInfo3d};
use bevy::ecs::query::ROQueryItem;
use bevy::ecs::system::SystemParamItem;
use bevy::ecs::system::lifetimeless::{Read, SRes};
use bevy::prelude::*;
use bevy::render::extract_resource::{ExtractResource, ExtractResourcePlugin};
use bevy::render::render_phase::*;
use bevy::render::render_resource::{BindGroup, Buffer, CachedRenderPipelineId, RenderPipeline};
use bevy::render::renderer::RenderDevice;
use bevy::render::sync_world::MainEntity;
use bevy::render::view::{ExtractedView, ViewUniformOffset, ViewUniforms};
use bevy::render::{Render, RenderApp, RenderStartup, RenderSystems};
use bevy_wgpu_restart::RestartCapabilities;
use wgpu_restart::{Features, wgpu29};

use flower::Flower;

#[derive(Clone, ExtractResource, Resource)]
pub struct RestartOn(pub bool);

#[derive(Resource)]
struct Patches {
    flower: Flower,
    indices: Buffer,
    /// With restart off and on, for each target format and sample count.
    pipelines: HashMap<(wgpu::TextureFormat, u32), [RenderPipeline; 2]>,
    bind_group: Option<BindGroup>,
}

pub fn plugin(app: &mut App) {
    app.add_plugins(ExtractResourcePlugin::<RestartOn>::default())
        .add_systems(Update, switch);
    let systems = (
        queue.in_set(RenderSystems::Queue),
        bind.in_set(RenderSystems::PrepareBindGroups),
    );
    app.sub_app_mut(RenderApp)
        .add_render_command::<Transparent3d, DrawPatches>()
        .add_systems(RenderStartup, set_up)
        .add_systems(Render, systems.run_if(resource_exists::<Patches>));
}

fn switch(keys: Res<ButtonInput<KeyCode>>, mut restart: ResMut<RestartOn>) {
    restart.0 ^= keys.just_pressed(KeyCode::Space);
}

fn set_up(
    mut commands: Commands,
    device: Res<RenderDevice>,
    capabilities: Res<RestartCapabilities>,
) {
    if !capabilities
        .features
        .contains(Features::TESSELLATION | Features::PATCH_RESTART)
    {
        return warn!("this device has no restart on patches, so only the mesh is drawn");
    }
    let flower = Flower::new(device.wgpu_device(), 16.0);
    commands.insert_resource(Patches {
        indices: flower.indices.clone().into(),
        flower,
        pipelines: default(),
        bind_group: None,
    });
}

fn queue(
    device: Res<RenderDevice>,
    functions: Res<DrawFunctions<Transparent3d>>,
    views: Query<(Entity, &MainEntity, &ExtractedView, &Msaa)>,
    mut phases: ResMut<ViewSortedRenderPhases<Transparent3d>>,
    mut patches: ResMut<Patches>,
) -> Result {
    let Patches {
        flower, pipelines, ..
    } = &mut *patches;
    for (entity, &main_entity, view, msaa) in &views {
        let Some(phase) = phases.get_mut(&view.retained_view_entity) else {
            continue;
        };
        // `PipelineCache` calls wgpu itself, on worker threads. So the pipeline is created here.
        if let Entry::Vacant(entry) = pipelines.entry((view.target_format, msaa.samples())) {
            let targets = [Some(view.target_format.into())];
            let mut desc = flower.descriptor(&targets);
            desc.multisample.count = msaa.samples();
            desc.depth_stencil = Some(wgpu::DepthStencilState {
                format: CORE_3D_DEPTH_FORMAT,
                depth_write_enabled: Some(true),
                depth_compare: Some(wgpu::CompareFunction::GreaterEqual),
                stencil: default(),
                bias: default(),
            });
            let pipeline =
                wgpu29::create_dynamic_pipeline(device.wgpu_device(), &desc, &Flower::assembly())?;
            entry.insert([false, true].map(|on| RenderPipeline::from(pipeline.handle(on).clone())));
        }
        phase.add_transient(Transparent3d {
            sorting_info: TransparentSortingInfo3d::Sorted {
                mesh_center: Vec3::ZERO,
                depth_bias: 0.0,
            },
            distance: 0.0,
            pipeline: CachedRenderPipelineId::INVALID,
            entity: (entity, main_entity),
            draw_function: functions.read().id::<DrawPatches>(),
            batch_range: 0..1,
            extra_index: PhaseItemExtraIndex::None,
            indexed: true,
        });
    }
    Ok(())
}

fn bind(device: Res<RenderDevice>, views: Res<ViewUniforms>, mut patches: ResMut<Patches>) {
    let group = views
        .uniforms
        .binding()
        .map(|view| patches.flower.bind_group(device.wgpu_device(), view));
    patches.bind_group = group.map(BindGroup::from);
}

struct DrawPatches;

impl<P: PhaseItem> RenderCommand<P> for DrawPatches {
    type Param = (Option<SRes<Patches>>, SRes<RestartOn>);
    type ViewQuery = (Read<ExtractedView>, Read<Msaa>, Read<ViewUniformOffset>);
    type ItemQuery = ();

    fn render<'w>(
        _: &P,
        (view, msaa, uniform): ROQueryItem<'w, '_, Self::ViewQuery>,
        _: Option<()>,
        (patches, restart): SystemParamItem<'w, '_, Self::Param>,
        pass: &mut TrackedRenderPass<'w>,
    ) -> RenderCommandResult {
        let Some(Patches {
            indices,
            pipelines,
            bind_group: Some(bind_group),
            ..
        }) = patches.map(Res::into_inner)
        else {
            return RenderCommandResult::Skip;
        };
        pass.set_render_pipeline(
            &pipelines[&(view.target_format, msaa.samples())][usize::from(restart.0)],
        );
        pass.set_bind_group(0, bind_group, &[uniform.offset]);
        pass.set_index_buffer(indices.slice(..), wgpu::IndexFormat::Uint16);
        pass.draw_indexed(0..Flower::INDEX_COUNT, 0, 0..1);
        RenderCommandResult::Success
    }
}
