//! lavapipe's own strict wide lines and large points, drawn with no code of this crate's or wgpu's.

use ash::vk;
use wgpu::naga;

use super::canvas::{Picture, SIDE};

pub struct Reference {
    _entry: ash::Entry,
    instance: ash::Instance,
    device: ash::Device,
}

/// `source` has the entry points `vertex` and `fragment`, and returns a point's size at this location.
pub const SIZE_LOCATION: u32 = 7;

fn compile(source: &str) -> Vec<u32> {
    let mut module = naga::front::wgsl::parse_str(source).unwrap();
    let handle = module.entry_points[0].function.result.as_ref().unwrap().ty;
    let mut output = module.types[handle].clone();
    if let naga::TypeInner::Struct { members, .. } = &mut output.inner {
        for member in members {
            if let Some(naga::Binding::Location {
                location: SIZE_LOCATION,
                ..
            }) = member.binding
            {
                member.binding = Some(naga::Binding::BuiltIn(naga::BuiltIn::PointSize));
            }
        }
    }
    module.types.replace(handle, output);
    let mut validator =
        naga::valid::Validator::new(Default::default(), naga::valid::Capabilities::all());
    let info = validator.validate(&module).unwrap();
    let options = naga::back::spv::Options {
        flags: naga::back::spv::WriterFlags::empty(),
        ..Default::default()
    };
    naga::back::spv::write_vec(&module, &info, &options, None).unwrap()
}

impl Reference {
    pub fn new() -> Self {
        // SAFETY: each call gets valid structures, and the driver has all that is asked for.
        unsafe {
            let entry = ash::Entry::load().unwrap();
            let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
            let info = vk::InstanceCreateInfo::default().application_info(&application);
            let instance = entry.create_instance(&info, None).unwrap();
            let is_lavapipe = |&physical: &vk::PhysicalDevice| {
                let properties = instance.get_physical_device_properties(physical);
                properties
                    .device_name_as_c_str()
                    .unwrap()
                    .to_bytes()
                    .starts_with(b"llvmpipe")
            };
            let physical = instance
                .enumerate_physical_devices()
                .unwrap()
                .into_iter()
                .find(is_lavapipe)
                .unwrap();
            let features = vk::PhysicalDeviceFeatures::default()
                .wide_lines(true)
                .large_points(true);
            let mut newer = vk::PhysicalDeviceVulkan13Features::default().dynamic_rendering(true);
            let mut lines =
                vk::PhysicalDeviceLineRasterizationFeaturesEXT::default().rectangular_lines(true);
            let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
            let extensions = [ash::ext::line_rasterization::NAME.as_ptr()];
            let info = vk::DeviceCreateInfo::default()
                .queue_create_infos(&queues)
                .enabled_extension_names(&extensions)
                .enabled_features(&features)
                .push_next(&mut newer)
                .push_next(&mut lines);
            let device = instance.create_device(physical, &info, None).unwrap();
            Self {
                _entry: entry,
                instance,
                device,
            }
        }
    }

    /// Draws each range of vertices into a picture of its own, with its width.
    pub fn draw(
        &self,
        source: &str,
        topology: vk::PrimitiveTopology,
        draws: &[(std::ops::Range<u32>, f32)],
    ) -> Vec<Picture> {
        let (device, format) = (&self.device, vk::Format::R32G32B32A32_SFLOAT);
        let area = vk::Rect2D::from(vk::Extent2D {
            width: SIDE,
            height: SIDE,
        });
        let whole = vk::ImageSubresourceRange::default()
            .aspect_mask(vk::ImageAspectFlags::COLOR)
            .level_count(1)
            .layer_count(1);
        // SAFETY: as in `new`. lavapipe has one memory type, which is mapped and coherent.
        unsafe {
            let (pipeline, layout) = self.pipeline(source, topology, format, area);
            let info = vk::ImageCreateInfo::default()
                .image_type(vk::ImageType::TYPE_2D)
                .format(format)
                .extent(area.extent.into())
                .mip_levels(1)
                .array_layers(1)
                .samples(vk::SampleCountFlags::TYPE_1)
                .tiling(vk::ImageTiling::LINEAR)
                .usage(vk::ImageUsageFlags::COLOR_ATTACHMENT);
            let image = device.create_image(&info, None).unwrap();
            let size = device.get_image_memory_requirements(image).size;
            let memory = device
                .allocate_memory(
                    &vk::MemoryAllocateInfo::default().allocation_size(size),
                    None,
                )
                .unwrap();
            device.bind_image_memory(image, memory, 0).unwrap();
            let pixels = device
                .map_memory(memory, 0, size, Default::default())
                .unwrap();
            let first = vk::ImageSubresource::default().aspect_mask(whole.aspect_mask);
            assert_eq!(
                device.get_image_subresource_layout(image, first).row_pitch,
                16 * u64::from(SIDE)
            );
            let info = vk::ImageViewCreateInfo::default()
                .image(image)
                .view_type(vk::ImageViewType::TYPE_2D)
                .format(format)
                .subresource_range(whole);
            let view = device.create_image_view(&info, None).unwrap();
            let pool = device
                .create_command_pool(&Default::default(), None)
                .unwrap();
            let info = vk::CommandBufferAllocateInfo::default()
                .command_pool(pool)
                .command_buffer_count(draws.len() as u32);
            let buffers = device.allocate_command_buffers(&info).unwrap();

            let draw = |(commands, (vertices, width)): (
                vk::CommandBuffer,
                &(std::ops::Range<u32>, f32),
            )| {
                device
                    .begin_command_buffer(commands, &Default::default())
                    .unwrap();
                let barrier = vk::ImageMemoryBarrier::default()
                    .dst_access_mask(vk::AccessFlags::COLOR_ATTACHMENT_WRITE)
                    .new_layout(vk::ImageLayout::GENERAL)
                    .image(image)
                    .subresource_range(whole);
                let all = vk::PipelineStageFlags::ALL_COMMANDS;
                device.cmd_pipeline_barrier(
                    commands,
                    all,
                    all,
                    Default::default(),
                    &[],
                    &[],
                    &[barrier],
                );
                let target = [vk::RenderingAttachmentInfo::default()
                    .image_view(view)
                    .image_layout(barrier.new_layout)
                    .load_op(vk::AttachmentLoadOp::CLEAR)];
                let info = vk::RenderingInfo::default()
                    .render_area(area)
                    .layer_count(1)
                    .color_attachments(&target);
                device.cmd_begin_rendering(commands, &info);
                device.cmd_bind_pipeline(commands, vk::PipelineBindPoint::GRAPHICS, pipeline);
                device.cmd_set_line_width(commands, *width);
                device.cmd_draw(commands, vertices.len() as u32, 1, vertices.start, 0);
                device.cmd_end_rendering(commands);
                device.end_command_buffer(commands).unwrap();
                let commands = [commands];
                let submit = vk::SubmitInfo::default().command_buffers(&commands);
                device
                    .queue_submit(device.get_device_queue(0, 0), &[submit], vk::Fence::null())
                    .unwrap();
                device.device_wait_idle().unwrap();
                std::slice::from_raw_parts(pixels.cast(), (SIDE * SIDE) as usize).to_vec()
            };
            let pictures = buffers.into_iter().zip(draws).map(draw).collect();
            device.destroy_command_pool(pool, None);
            device.destroy_image_view(view, None);
            device.destroy_image(image, None);
            device.free_memory(memory, None);
            device.destroy_pipeline(pipeline, None);
            device.destroy_pipeline_layout(layout, None);
            pictures
        }
    }

    fn pipeline(
        &self,
        source: &str,
        topology: vk::PrimitiveTopology,
        format: vk::Format,
        area: vk::Rect2D,
    ) -> (vk::Pipeline, vk::PipelineLayout) {
        let (device, words, side) = (&self.device, compile(source), SIDE as f32);
        // SAFETY: as in `new`.
        unsafe {
            let module = device
                .create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&words), None)
                .unwrap();
            let layout = device
                .create_pipeline_layout(&Default::default(), None)
                .unwrap();
            let stages = [
                (vk::ShaderStageFlags::VERTEX, c"vertex"),
                (vk::ShaderStageFlags::FRAGMENT, c"fragment"),
            ]
            .map(|(stage, name)| {
                vk::PipelineShaderStageCreateInfo::default()
                    .stage(stage)
                    .module(module)
                    .name(name)
            });
            // Upside down, as wgpu has it.
            let (viewports, scissors) = (
                [vk::Viewport::default()
                    .y(side)
                    .width(side)
                    .height(-side)
                    .max_depth(1.0)],
                [area],
            );
            let viewport = vk::PipelineViewportStateCreateInfo::default()
                .viewports(&viewports)
                .scissors(&scissors);
            let mut strict = vk::PipelineRasterizationLineStateCreateInfoEXT::default()
                .line_rasterization_mode(vk::LineRasterizationModeEXT::RECTANGULAR);
            let rasterization =
                vk::PipelineRasterizationStateCreateInfo::default().push_next(&mut strict);
            let (input, assembly) = (
                Default::default(),
                vk::PipelineInputAssemblyStateCreateInfo::default().topology(topology),
            );
            let multisample = vk::PipelineMultisampleStateCreateInfo::default()
                .rasterization_samples(vk::SampleCountFlags::TYPE_1);
            let attachments = [vk::PipelineColorBlendAttachmentState::default()
                .color_write_mask(vk::ColorComponentFlags::RGBA)];
            let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&attachments);
            let dynamic = vk::PipelineDynamicStateCreateInfo::default()
                .dynamic_states(&[vk::DynamicState::LINE_WIDTH]);
            let formats = [format];
            let mut rendering =
                vk::PipelineRenderingCreateInfo::default().color_attachment_formats(&formats);
            let info = vk::GraphicsPipelineCreateInfo::default()
                .stages(&stages)
                .vertex_input_state(&input)
                .input_assembly_state(&assembly)
                .viewport_state(&viewport)
                .rasterization_state(&rasterization)
                .multisample_state(&multisample)
                .color_blend_state(&blend)
                .dynamic_state(&dynamic)
                .layout(layout)
                .push_next(&mut rendering);
            let pipelines = device
                .create_graphics_pipelines(Default::default(), &[info], None)
                .unwrap();
            device.destroy_shader_module(module, None);
            (pipelines[0], layout)
        }
    }
}

impl Drop for Reference {
    fn drop(&mut self) {
        // SAFETY: `draw` leaves no object, and no work.
        unsafe {
            self.device.destroy_device(None);
            self.instance.destroy_instance(None);
        }
    }
}
