//! The user's vertex and control functions must run before the patches are expanded, with the user's
//! vertex buffers and bindings. Only a vertex stage has those. So two prepasses draw one point for
//! each call, and the fragment stage stores what the function returned.

use std::sync::PoisonError;

use super::super::context::Context;
use super::super::{scopes, wgpu};
use super::LABEL;
use super::pipelines::{EmulatedPipelines, TARGET_FORMAT};
use crate::assembly::{DeviceError, DrawError};
use crate::portable::{DrawCall, DrawCalls};
use crate::tessellator::{EntryId, PassArguments, TessellationPlan};

/// The side of the square that `spread` in `stages.wgsl` draws the points to.
const SIDE: u32 = 64;

/// Sets the user's resources for the draw of this number.
pub(in super::super) type Bind<'a> = &'a mut dyn FnMut(&mut wgpu::RenderPass<'_>, u32);

pub(super) struct Prepass<'a> {
    pub pipelines: &'a EmulatedPipelines,
    pub plan: &'a TessellationPlan,
    /// The draw calls of the rewritten batch.
    pub calls: &'a DrawCalls,
    pub entries: &'a wgpu::Buffer,
    pub list: &'a wgpu::Buffer,
    pub group: &'a wgpu::BindGroup,
}

impl Prepass<'_> {
    pub fn vertex_pass(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        target: &wgpu::TextureView,
        bind: Bind<'_>,
    ) {
        let mut pass = begin_pass(encoder, target);
        pass.set_pipeline(&self.pipelines.vertex);
        for number in self.calls.drawn() {
            self.set_draw(&mut pass, number, bind);
            pass.set_index_buffer(self.list.slice(..), wgpu::IndexFormat::Uint32);
            self.calls.record(number..number + 1, |call| {
                match (call, self.plan.assigned(number)) {
                    (DrawCall::Plain(vertices, instances), _) => pass.draw(vertices, instances),
                    (DrawCall::Indexed([draw]), Some((indices, _))) => {
                        pass.draw_indexed(indices, 0, draw.instances());
                    }
                    _ => pass.draw_indexed_indirect(
                        self.entries,
                        self.plan
                            .arguments(EntryId::Draw(number), PassArguments::Vertices),
                    ),
                }
            });
        }
    }

    pub fn control_pass(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        target: &wgpu::TextureView,
        bind: Bind<'_>,
    ) {
        let mut pass = begin_pass(encoder, target);
        let output_count = self.pipelines.config.patch_layout.output_count;
        let levels = (&self.pipelines.levels, PassArguments::Levels, 1);
        let output_points = (self.pipelines.output_points.as_ref())
            .map(|pipeline| (pipeline, PassArguments::OutputPoints, output_count));
        for (pipeline, arguments, each) in [levels].into_iter().chain(output_points) {
            pass.set_pipeline(pipeline);
            for number in self.calls.drawn() {
                self.set_draw(&mut pass, number, bind);
                match self.plan.assigned(number) {
                    Some((_, patches)) => pass.draw(0..patches * each, 0..1),
                    None => pass.draw_indirect(
                        self.entries,
                        self.plan.arguments(EntryId::Draw(number), arguments),
                    ),
                }
            }
        }
    }

    fn set_draw(&self, pass: &mut wgpu::RenderPass<'_>, number: u32, bind: Bind<'_>) {
        bind(pass, number);
        // The closure may serve a real pass too, and set that one's viewport.
        pass.set_viewport(0.0, 0.0, SIDE as f32, SIDE as f32, 0.0, 1.0);
        pass.set_scissor_rect(0, 0, SIDE, SIDE);
        pass.set_bind_group(
            self.pipelines.group,
            self.group,
            &[self.plan.offset(EntryId::Draw(number))],
        );
    }

    /// Whether wgpu accepts what the closure sets, without the draws that would use it.
    fn accepts_state(
        &self,
        device: &wgpu::Device,
        target: &wgpu::TextureView,
        bind: Bind<'_>,
    ) -> bool {
        let record = |encoder: &mut wgpu::CommandEncoder| {
            let mut pass = begin_pass(encoder, target);
            pass.set_pipeline(&self.pipelines.vertex);
            self.calls
                .drawn()
                .for_each(|number| bind(&mut pass, number));
        };
        scopes::dry_run(device, record).is_none()
    }

    /// What wgpu would refuse in the two passes.
    fn dry_run(
        &self,
        device: &wgpu::Device,
        target: &wgpu::TextureView,
        bind: Bind<'_>,
    ) -> Option<wgpu::Error> {
        scopes::dry_run(device, |encoder| {
            self.vertex_pass(encoder, target, bind);
            self.control_pass(encoder, target, bind);
        })
    }
}

/// What the points are drawn to.
///
/// The user's closure gets the real passes, and a mistake in it would invalidate their encoder. So it
/// gets a dry run when it may be new. A scissor must fit the target, and may come or grow in any frame,
/// so what the closure sets is tried each time.
#[derive(Debug, Default)]
pub(super) struct PrepassTarget {
    view: Option<wgpu::TextureView>,
    /// The pipeline that last had a dry run, and the most draws.
    last_dry_run: Option<(wgpu::RenderPipeline, u32)>,
}

impl PrepassTarget {
    pub fn fit(
        &mut self,
        context: &Context,
        prepass: &Prepass<'_>,
        bind: Bind<'_>,
    ) -> Result<wgpu::TextureView, DrawError> {
        let (device, pipeline, draws) = (
            &context.device,
            &prepass.pipelines.vertex,
            prepass.calls.count,
        );
        let mut view = match self.view.take() {
            Some(view) => view,
            None => create(device, SIDE)?,
        };
        let is_known = matches!(&self.last_dry_run, Some((known, most)) if known == pipeline && draws <= *most);
        if !is_known || !prepass.accepts_state(device, &view, bind) {
            self.last_dry_run = None;
            let limit = context.limits.max_texture_size;
            while let Some(error) = prepass.dry_run(device, &view, bind) {
                let (cause, side) = (error.to_string(), 2 * view.texture().width());
                view = match error {
                    wgpu::Error::OutOfMemory { .. } => return Err(DeviceError::OutOfMemory.into()),
                    _ if cause.contains("Scissor") && side / 2 < limit => {
                        shared(context, side.min(limit))?
                    }
                    _ => return Err(DrawError::Binding { cause }),
                };
            }
            self.last_dry_run = Some((pipeline.clone(), draws));
        }
        Ok(self.view.insert(view).clone())
    }
}

fn create(device: &wgpu::Device, side: u32) -> Result<wgpu::TextureView, DeviceError> {
    let usage = wgpu::TextureUsages::RENDER_ATTACHMENT;
    scopes::create_texture(device, LABEL, [side; 2], TARGET_FORMAT, usage)
}

/// The device's one large target, with at least this side.
fn shared(context: &Context, side: u32) -> Result<wgpu::TextureView, DeviceError> {
    let mut held = (context.large_target.lock()).unwrap_or_else(PoisonError::into_inner);
    if held.is_none() {
        log::warn!(
            "the closure of `prepare_with` sets a scissor, which costs an emulated tessellator time and memory; leave it to the real pass"
        );
    }
    match &*held {
        Some(view) if view.texture().width() >= side => Ok(view.clone()),
        _ => Ok(held.insert(create(&context.device, side)?).clone()),
    }
}

fn begin_pass<'a>(
    encoder: &'a mut wgpu::CommandEncoder,
    view: &wgpu::TextureView,
) -> wgpu::RenderPass<'a> {
    let ops = wgpu::Operations {
        load: wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT),
        store: wgpu::StoreOp::Store,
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
