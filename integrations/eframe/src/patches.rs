//! Gives eframe the device, and draws the flower in a paint callback.

use eframe::egui;
use eframe::egui_wgpu::{
    self, CallbackResources, RenderState, WgpuConfiguration, WgpuSetup, WgpuSetupExisting,
};
use wgpu::util::DeviceExt;
use wgpu_restart::wgpu30::{self, PortablePipeline, Prepared};
use wgpu_restart::{
    Batch, DeviceRequest, Draw, Draws, Fallback, Features, IndexFormat, Indices, PortableOptions,
};

use crate::{Controls, Result};
use flower::Flower;

struct Patches {
    flower: Flower,
    bind_group: wgpu::BindGroup,
    /// Native where the device allows it, and emulated.
    pipelines: [PortablePipeline; 2],
    prepared: Prepared,
}

pub async fn configuration(hide_tessellator: bool) -> Result<WgpuConfiguration> {
    let instance =
        wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = instance.request_adapter(&Default::default()).await?;
    let mut features = Features::PATCH_RESTART | Features::DYNAMIC_RESTART;
    features.set(Features::TESSELLATION, !hide_tessellator);
    let request = DeviceRequest::new().with_optional(features);
    let (device, queue) = wgpu30::request_device(&adapter, &Default::default(), &request).await?;
    Ok(WgpuConfiguration {
        wgpu_setup: WgpuSetup::Existing(WgpuSetupExisting {
            instance,
            adapter,
            device,
            queue,
        }),
        ..Default::default()
    })
}

pub fn install(state: &RenderState) -> Result<()> {
    let device = &state.device;
    let flower = Flower::new(device, 1.0);
    let identity: [f32; 16] = std::array::from_fn(|cell| f32::from(cell % 5 == 0));
    let view = device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
        label: None,
        contents: bytemuck::bytes_of(&identity),
        usage: wgpu::BufferUsages::UNIFORM,
    });
    let targets = [Some(state.target_format.into())];
    let layout = wgpu::PipelineLayoutDescriptor {
        bind_group_layouts: &[Some(&flower.group_layout)],
        ..Default::default()
    };
    let create = |fallback: Fallback| {
        let options = PortableOptions::new(IndexFormat::Uint16).with_fallback(fallback);
        wgpu30::create_patch_pipeline(
            device,
            &flower.descriptor(&targets),
            &layout,
            &Flower::assembly(),
            &options,
        )
    };
    let patches = Patches {
        pipelines: [create(Fallback::Allow)?, create(Fallback::Force)?],
        bind_group: flower.bind_group(device, view.as_entire_binding()),
        prepared: Prepared::default(),
        flower,
    };
    state.renderer.write().callback_resources.insert(patches);
    Ok(())
}

pub fn show(ui: &mut egui::Ui, controls: Controls) {
    let (_, square) = ui.allocate_space(egui::Vec2::splat(ui.available_size().min_elem()));
    ui.painter()
        .add(egui_wgpu::Callback::new_paint_callback(square, controls));
}

impl egui_wgpu::CallbackTrait for Controls {
    fn prepare(
        &self,
        _: &wgpu::Device,
        queue: &wgpu::Queue,
        _: &egui_wgpu::ScreenDescriptor,
        encoder: &mut wgpu::CommandEncoder,
        resources: &mut CallbackResources,
    ) -> Vec<wgpu::CommandBuffer> {
        let Patches {
            flower,
            bind_group,
            pipelines,
            prepared,
        } = resources.get_mut().expect("they are installed");
        queue.write_buffer(&flower.level, 0, bytemuck::bytes_of(&self.level));
        let indices = Indices::Buffer {
            buffer: &flower.indices,
            offset: 0,
            count: Flower::INDEX_COUNT,
        };
        let draws = [Draw::new(0..Flower::INDEX_COUNT, 0, 0..1)];
        let batch = Batch::new(indices, Draws::Direct(&draws))
            .with_restart(self.restart)
            // With restart off, 65535 is a vertex.
            .with_patch_bounds(1 << 16, 1);
        let pipeline = &pipelines[usize::from(self.emulated)];
        prepared
            .prepare_with(encoder, pipeline, &batch, |pass, _| {
                pass.set_bind_group(0, &*bind_group, &[0]);
            })
            .expect("the batch fits the pipeline");
        Vec::new()
    }

    fn paint(
        &self,
        _: egui::PaintCallbackInfo,
        pass: &mut wgpu::RenderPass<'static>,
        resources: &CallbackResources,
    ) {
        let patches: &Patches = resources.get().expect("they are installed");
        pass.set_bind_group(0, &patches.bind_group, &[0]);
        patches.prepared.draw(pass);
    }
}
