//! Carries out the passes of the emulated tessellator, and draws their result.

use std::ops::Range;

use super::buffers::Buffers;
use super::context::Context;
use super::kernels::bind_group;
use super::patch_pipeline::{Emulator, TARGET_FORMAT};
use super::{Recorder, changes, convert, scopes, wgpu};
use crate::assembly::{DeviceError, DrawError};
use crate::portable::{
    Capacity, ENTRY_ARGUMENTS, ENTRY_BYTES, Image, Job, Passes, Plan, RECORD_BYTES, ROW, Role,
    argument_bytes,
};

const LABEL: Option<&str> = Some("wgpu-restart tessellator");

/// It mirrors `spread` in the shaders.
const TARGET_SIDE: u32 = 64;

/// Sets the user's resources for the draw of this number.
pub(super) type Bind<'a> = &'a mut dyn FnMut(&mut wgpu::RenderPass<'_>, u32);

#[derive(Debug, Default)]
pub(super) struct Tessellator {
    /// By `Image`.
    images: [(Option<wgpu::TextureView>, Capacity); 3],
    target: Option<wgpu::TextureView>,
    /// The bind group for drawing, and whether the draws without indices are needed.
    drawing: Option<(wgpu::BindGroup, bool)>,
    /// Whether drawing records other commands since this was last reset.
    pub changed: bool,
}

impl Tessellator {
    /// Fits the textures to the plan, and lets them go in time if it has no passes.
    pub fn reserve(
        &mut self,
        context: &Context,
        passes: Option<&Passes>,
    ) -> Result<(), DeviceError> {
        use wgpu::TextureUsages as Usages;
        let create = |[width, height]: [u32; 2], format: wgpu::TextureFormat, usage: Usages| {
            let size = wgpu::Extent3d {
                width,
                height,
                depth_or_array_layers: 1,
            };
            let desc = changes::texture(LABEL, size, format, usage);
            Ok::<_, DeviceError>(
                scopes::create(&context.device, || context.device.create_texture(&desc))?
                    .create_view(&Default::default()),
            )
        };
        for ((view, capacity), image) in self.images.iter_mut().zip(Image::ALL) {
            let bytes = |rows: u32| image.row_bytes() * u64::from(rows);
            let size = bytes(view.as_ref().map_or(0, |view| view.texture().height()));
            let needed = bytes(passes.map_or(0, |passes| passes.rows[image as usize]));
            if let Some(size) =
                capacity.replacement(size, needed, bytes(context.budget.max_texture_size))
            {
                let (rows, usage) = (
                    (size / image.row_bytes()) as u32,
                    Usages::STORAGE_BINDING | Usages::TEXTURE_BINDING,
                );
                (self.changed, self.drawing) = (true, None);
                *view = (rows > 0)
                    .then(|| create([ROW, rows], convert::image_format(image), usage))
                    .transpose()?;
            }
        }
        if passes.is_some() && self.target.is_none() {
            self.target = Some(create(
                [TARGET_SIDE; 2],
                TARGET_FORMAT,
                Usages::RENDER_ATTACHMENT,
            )?);
        }
        let is_drawn = self.drawing.take_if(|_| passes.is_none()).is_some();
        self.changed |= is_drawn;
        Ok(())
    }

    fn image(&self, image: Image) -> Option<wgpu::BindingResource<'_>> {
        self.images[image as usize]
            .0
            .as_ref()
            .map(wgpu::BindingResource::TextureView)
    }

    /// Records all that follows the rewrite.
    pub fn run(
        &mut self,
        context: &Context,
        encoder: &mut wgpu::CommandEncoder,
        emulator: &Emulator,
        (plan, buffers): (&Plan, &Buffers),
        bind: Bind<'_>,
    ) -> Result<(), DrawError> {
        let (Some(passes), Some(target), Some(entries)) =
            (&plan.passes, &self.target, buffers.get(Role::Entries))
        else {
            return Ok(());
        };
        let device = &context.device;
        let dispatch = |encoder: &mut wgpu::CommandEncoder, job: &Job| {
            let regions = job
                .bindings
                .iter()
                .filter_map(|&region| buffers.binding(region));
            let images = job
                .program
                .images()
                .iter()
                .filter_map(|&image| self.image(image));
            context.kernels(job.program).map(|kernels| {
                kernels.dispatch(device, encoder, regions.chain(images), &job.workgroups)
            })
        };
        let record = buffers.binding(Role::Entries.region(0, RECORD_BYTES));
        let resources = [
            record.clone(),
            self.image(Image::Inputs),
            buffers.binding(passes.stored),
        ];
        let storing = bind_group(
            device,
            LABEL,
            &emulator.storing_layout,
            resources.into_iter().flatten(),
        );
        let mut for_each_draw =
            |pass: &mut wgpu::RenderPass<'_>, draw: &dyn Fn(&mut wgpu::RenderPass<'_>, u32)| {
                for number in plan.calls.drawn() {
                    bind(pass, number);
                    // The closure may serve a real pass too, and set that one's viewport.
                    let side = TARGET_SIDE as f32;
                    pass.set_viewport(0.0, 0.0, side, side, 0.0, 1.0);
                    pass.set_scissor_rect(0, 0, TARGET_SIDE, TARGET_SIDE);
                    pass.set_bind_group(emulator.group, &storing, &[entry(number)]);
                    draw(pass, number);
                }
            };

        for region in [passes.ranges, passes.stored] {
            let buffer = buffers.get(region.role).ok_or(DeviceError::Unexpected)?;
            encoder.clear_buffer(buffer, region.offset, Some(region.size));
        }
        // On OpenGL, wgpu orders only the first use after a write, and the rewrite's list has two.
        let list = plan
            .calls
            .indices
            .filter(|(list, _)| list.role == Role::Output);
        let uses =
            list.and_then(|_| buffers.get(Role::Output))
                .map(|buffer| wgpu::BufferTransition {
                    buffer,
                    state: wgpu::BufferUses::INDEX | wgpu::BufferUses::STORAGE_READ_ONLY,
                });
        encoder.transition_resources(uses.into_iter(), std::iter::empty());
        dispatch(encoder, &passes.place)?;
        let mut pass = begin_pass(encoder, target);
        pass.set_pipeline(&emulator.vertex);
        for_each_draw(&mut pass, &|pass, number| {
            buffers.set_indices(pass, &plan.calls);
            buffers.draw(pass, &plan.calls, number..number + 1);
        });
        drop(pass);

        dispatch(encoder, &passes.gather)?;
        let mut pass = begin_pass(encoder, target);
        for (pipeline, arguments) in emulator.control.iter().zip(ENTRY_ARGUMENTS) {
            pass.set_pipeline(pipeline);
            for_each_draw(&mut pass, &|pass, number| {
                pass.draw_indirect(entries, u64::from(entry(number)) + arguments)
            });
        }
        drop(pass);
        dispatch(encoder, &passes.expand)?;

        let resources = [record]
            .into_iter()
            .chain(Image::ALL.map(|image| self.image(image)));
        let group = bind_group(device, LABEL, &emulator.drawing_layout, resources.flatten());
        let earlier = self.drawing.replace((group, passes.may_overflow));
        self.changed |= earlier.is_none_or(|(_, may_overflow)| may_overflow != passes.may_overflow);
        Ok(())
    }

    /// The patches with indices all come before those without, so this keeps their order.
    pub fn draw<'a>(
        &'a self,
        pass: &mut impl Recorder<'a>,
        number: u32,
        buffers: &'a Buffers,
        draws: Range<u32>,
    ) {
        let (Some((group, may_overflow)), Some(indices), Some(entries)) = (
            &self.drawing,
            buffers.get(Role::Tessellated),
            buffers.get(Role::Entries),
        ) else {
            return;
        };
        pass.record_group(number, group, 0);
        pass.record_indirect(
            true,
            (indices, u64::from(draws.start) * argument_bytes(true)),
            draws.end - draws.start,
            None,
        );
        for draw in draws.filter(|_| *may_overflow) {
            pass.record_group(number, group, entry(draw));
            pass.record_indirect(
                false,
                (entries, u64::from(entry(draw)) + ENTRY_ARGUMENTS[2]),
                1,
                None,
            );
        }
    }
}

/// The offset of a draw's entry.
fn entry(draw: u32) -> u32 {
    (1 + draw) * ENTRY_BYTES
}

fn begin_pass<'a>(
    encoder: &'a mut wgpu::CommandEncoder,
    view: &wgpu::TextureView,
) -> wgpu::RenderPass<'a> {
    let ops = wgpu::Operations {
        load: wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT),
        store: wgpu::StoreOp::Discard,
    };
    encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        label: LABEL,
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view,
            depth_slice: None,
            resolve_target: None,
            ops,
        })],
        ..Default::default()
    })
}
