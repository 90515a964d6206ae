//! An engine that owns its passes, or a program that exports a mesh, needs the tessellated triangles
//! in its own buffers. `CapturePipeline` runs the user's stages in compute, and writes them there.

use std::num::NonZeroU64;
use std::ops::Range;
use std::sync::Arc;

use wgpu::BufferUsages as Usages;

use super::super::super::wgsl::PipelineInterface;
use super::super::buffers::GrowableBuffer;
use super::super::context::Context;
use super::super::generated::GeneratedModule;
use super::super::kernels::{Kernels, begin_compute, bind_group};
use super::super::rewrite::Rewrite;
use super::super::{convert, native, scopes, wgpu};
use super::LABEL;
use super::barriers::order_copies;
use super::request::{Capture, CaptureDescriptor};
use super::{codegen, setup};
use crate::assembly::{Assembly, Capabilities, DeviceError, Draw, DrawError, PipelineError};
use crate::portable::{
    Batch, BindingKind, BufferRole, Draws, Indices, PortableOptions, Route, RouteConfig,
    ShrinkPolicy,
};
use crate::tessellator::{
    CaptureJob, CapturePlan, IndexSource, PARAMETER_BYTES, PatchConfig, TessellatorProgram,
};

/// Sets the user's resources for the jobs of this number.
type Bind<'a> = &'a mut dyn FnMut(&mut wgpu::ComputePass<'_>, u32);

/// Tessellation stages that run in compute, and write an indexed mesh.
///
/// The pipeline keeps the scratch memory of its captures, which follows their size, and none of your
/// buffers.
#[derive(Debug)]
pub struct CapturePipeline {
    stages: CaptureStages,
    scratch: Scratch,
}

#[derive(Debug)]
struct CaptureStages {
    context: Arc<Context>,
    route_config: RouteConfig,
    config: PatchConfig,
    stride: u64,
    /// The number of our bind group.
    group: u32,
    group_layout: wgpu::BindGroupLayout,
    /// Runs the vertex, control and output point functions.
    control: wgpu::ComputePipeline,
    evaluation: wgpu::ComputePipeline,
    kernels: Kernels,
    /// Bound in place of a buffer that a capture does without.
    spare: wgpu::Buffer,
}

#[derive(Debug, Default)]
struct Scratch {
    rewrite: Rewrite,
    /// The parameters, the work buffer and the sums.
    buffers: [GrowableBuffer; 3],
}

/// Creates a pipeline that writes what `assembly` would draw into buffers. It takes any device with
/// compute shaders, whoever opened it, and never uses a tessellator.
///
/// `assembly` has a patch list and stages in WGSL, as for
/// [`create_patch_pipeline`](super::super::create_patch_pipeline). Of `options`, the formats and the
/// restart value count. With [`Restart::Dynamic`](crate::Restart), restart is off.
#[doc(alias("transform feedback", "stream output"))]
pub fn create_capture_pipeline(
    device: &wgpu::Device,
    desc: &CaptureDescriptor<'_>,
    assembly: &Assembly<'_>,
    options: &PortableOptions,
) -> Result<CapturePipeline, PipelineError> {
    let context = Context::of(device);
    let names = assembly.tessellation.ok_or(PipelineError::NoWgslStages)?;
    assembly.validate(&Capabilities::emulated(), false)?;
    let route_config = RouteConfig::rewriting(assembly, options, context.platform)?;
    let (stride, attributes) = (
        desc.vertex_layout.array_stride,
        desc.vertex_layout.attributes,
    );
    codegen::check_layout(stride, attributes)?;
    let layout = setup::extensible(device, desc.layout)?;
    let interface = PipelineInterface {
        control_points: assembly.topology.vertices_per_primitive(),
        vertex: desc.entry_point,
        fragment: None,
        // wgpu checks the generated source against the device.
        shader_capabilities: u64::MAX,
    };
    let (source, config) = codegen::capture(
        &names,
        &interface,
        attributes,
        &setup::target(&context, layout),
    )?;
    let kernels = setup::kernels(&context, TessellatorProgram::Capture(config.mode))?;
    let remedy = "leave it a dynamic uniform buffer and two storage buffers in the compute stage";
    let extended = layout
        .extend(device, &group_entries(), |_| true)
        .map_err(setup::no_emulation(remedy))?;
    let generated = GeneratedModule::new(device, desc.label, source, desc.constants)?;
    let create = |entry_point: &str| {
        create_stage(
            device,
            &wgpu::ComputePipelineDescriptor {
                label: desc.label,
                layout: Some(&extended.pipeline),
                module: &generated.module,
                entry_point: Some(entry_point),
                compilation_options: wgpu::PipelineCompilationOptions {
                    constants: &generated.constants(),
                    ..Default::default()
                },
                cache: None,
            },
        )
    };
    let (control, evaluation) = (
        create(codegen::CAPTURE_CONTROL)?,
        create(codegen::CAPTURE_EVALUATION)?,
    );
    scopes::unless_lost(device)?;
    let spare = descriptor(4, Usages::STORAGE);
    let stages = CaptureStages {
        spare: scopes::create(device, || device.create_buffer(&spare))?,
        context,
        route_config,
        config,
        stride,
        group: layout.free_group,
        group_layout: extended.own_group,
        control,
        evaluation,
        kernels,
    };
    Ok(CapturePipeline {
        stages,
        scratch: Scratch::default(),
    })
}

fn descriptor(size: u64, usage: Usages) -> wgpu::BufferDescriptor<'static> {
    wgpu::BufferDescriptor {
        label: LABEL,
        size,
        usage,
        mapped_at_creation: false,
    }
}

fn create_stage(
    device: &wgpu::Device,
    desc: &wgpu::ComputePipelineDescriptor<'_>,
) -> Result<wgpu::ComputePipeline, PipelineError> {
    let create = || native::with_own_shaders(device, || device.create_compute_pipeline(desc));
    match scopes::with_error_scope(device, create) {
        (pipeline, None) => Ok(pipeline),
        (_, Some(wgpu::Error::OutOfMemory { .. })) => Err(DeviceError::OutOfMemory.into()),
        (_, Some(error)) => Err(PipelineError::Rejected(error.to_string())),
    }
}

fn group_entries() -> Vec<wgpu::BindGroupLayoutEntry> {
    use BindingKind::{Uniform, Write};
    let mut entries = convert::kernel_layout(&[Uniform, Write, Write]);
    if let wgpu::BindingType::Buffer {
        has_dynamic_offset, ..
    } = &mut entries[0].ty
    {
        *has_dynamic_offset = true;
    }
    entries
}

impl CapturePipeline {
    /// The `shader_location` of an attribute that takes the evaluation's `@builtin(position)`.
    pub const POSITION: u32 = codegen::POSITION;

    /// Records the passes that fill the jobs' ranges. Nothing is read back, and nothing else in the
    /// buffers is written. After an error in its arguments, nothing has been recorded.
    ///
    /// `bind` sets your bind groups and immediates, for the jobs with the
    /// [number](CaptureJob::with_bindings) that it gets. It is called several times for each, first on
    /// a pass that is thrown away. What wgpu refuses there is [`DrawError::Binding`], except in a
    /// browser, where it invalidates `encoder`.
    ///
    /// Where a job has too little room, all its levels are scaled down by one factor, unless it
    /// [forbids that](CaptureJob::with_exact_levels). The surface is then coarser, and edges with equal
    /// levels stay closed. `evaluate` still gets the levels that `control` gave.
    ///
    /// A capture with no jobs frees the scratch memory.
    pub fn capture(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        capture: &Capture<'_>,
        mut bind: impl FnMut(&mut wgpu::ComputePass<'_>, u32),
    ) -> Result<(), DrawError> {
        if capture.jobs.is_empty() {
            self.scratch = Scratch::default();
            return Ok(());
        }
        let result = (self.scratch).capture(&self.stages, encoder, capture, &mut bind);
        self.scratch.rewrite.release_users_buffers();
        result
    }
}

impl CaptureStages {
    fn run_control(
        &self,
        pass: &mut wgpu::ComputePass<'_>,
        plan: &CapturePlan,
        groups: &CaptureGroups,
        bind: Bind<'_>,
    ) {
        pass.set_pipeline(&self.control);
        for run in &plan.runs {
            bind(pass, run.bindings);
            pass.set_bind_group(self.group, &groups.control, &[run.offset]);
            pass.dispatch_workgroups(run.control_workgroups, 1, 1);
        }
    }

    fn run_evaluation(
        &self,
        pass: &mut wgpu::ComputePass<'_>,
        plan: &CapturePlan,
        groups: &CaptureGroups,
        bind: Bind<'_>,
    ) {
        pass.set_pipeline(&self.evaluation);
        for run in &plan.runs {
            bind(pass, run.bindings);
            pass.set_bind_group(self.group, &groups.evaluation, &[run.offset]);
            pass.dispatch_workgroups_indirect(&groups.sums, run.evaluation_arguments);
        }
    }
}

/// The bind groups of one capture. Keeping them for the next would keep the user's buffers alive.
struct CaptureGroups {
    control: wgpu::BindGroup,
    evaluation: wgpu::BindGroup,
    kernels: wgpu::BindGroup,
    sums: wgpu::Buffer,
}

impl Scratch {
    fn capture(
        &mut self,
        stages: &CaptureStages,
        encoder: &mut wgpu::CommandEncoder,
        capture: &Capture<'_>,
        bind: Bind<'_>,
    ) -> Result<(), DrawError> {
        let (context, route_config) = (&*stages.context, &stages.route_config);
        let request = capture.request(stages.stride)?;
        let plan = CapturePlan::new(&stages.config, capture.jobs, &request, &context.limits)?;
        let draws: Vec<Draw> = capture.jobs.iter().map(CaptureJob::listed).collect();
        let batch = Batch::new(capture.indices, Draws::Direct(&draws));
        self.rewrite.build(context, route_config, &batch)?;
        let list = match (capture.indices, self.rewrite.plan.route) {
            (Indices::None, _) => IndexSource::None,
            (_, Route::Cpu) => IndexSource::Cpu,
            _ => IndexSource::Gpu,
        };
        self.rewrite.staging.age(ShrinkPolicy::LONG);
        (self.rewrite).reserve(context, ShrinkPolicy::LONG, list != IndexSource::None)?;
        let groups = self.bind_groups(stages, &plan, capture, list)?;
        let dry_run = |encoder: &mut wgpu::CommandEncoder| {
            let mut pass = begin_compute(encoder, LABEL);
            stages.run_control(&mut pass, &plan, &groups, bind);
            stages.run_evaluation(&mut pass, &plan, &groups, bind);
        };
        if let Some(error) = scopes::dry_run(&context.device, dry_run) {
            return Err(DrawError::Binding {
                cause: error.to_string(),
            });
        }

        if list != IndexSource::None {
            self.rewrite
                .record(encoder, context, route_config, &batch)?;
        }
        let [Some(parameters), Some(work), Some(sums)] =
            self.buffers.each_ref().map(GrowableBuffer::get)
        else {
            return Err(DeviceError::Unexpected.into());
        };
        let Rewrite {
            staging,
            plan: rewritten,
            ..
        } = &mut self.rewrite;
        staging.upload_all(context, encoder, parameters, 0..plan.parameters, |write| {
            plan.fill_parameters(list, write);
        })?;
        staging.upload_all(context, encoder, work, plan.tables.clone(), |write| {
            plan.fill_tables(&rewritten.calls.direct, write);
        })?;
        encoder.clear_buffer(sums, 0, Some(plan.sums));

        // The closure may leave any state behind, so our own kernels have a pass to themselves.
        stages.run_control(&mut begin_compute(encoder, LABEL), &plan, &groups, bind);
        (stages.kernels).dispatch(
            &mut begin_compute(encoder, LABEL),
            &groups.kernels,
            &plan.dispatches,
        );
        // wgpu's check of indirect arguments reads them as storage.
        let read = wgpu::BufferUses::INDIRECT | wgpu::BufferUses::STORAGE_READ_ONLY;
        order_copies(context, encoder, sums, read);
        stages.run_evaluation(&mut begin_compute(encoder, LABEL), &plan, &groups, bind);
        let results = CapturePlan::results(capture.jobs.len() as u64);
        for (slice, result) in capture.results.iter().zip(results) {
            if let Some(slice) = slice {
                let size = result.end - result.start;
                encoder.copy_buffer_to_buffer(
                    sums,
                    result.start,
                    slice.buffer(),
                    slice.offset(),
                    size,
                );
            }
        }
        Ok(())
    }

    /// Fits the buffers to the plan. Makes the bind groups.
    fn bind_groups(
        &mut self,
        stages: &CaptureStages,
        plan: &CapturePlan,
        capture: &Capture<'_>,
        list: IndexSource,
    ) -> Result<CaptureGroups, DeviceError> {
        let (device, limit) = (&stages.context.device, stages.context.limits.max_binding());
        let written = Usages::STORAGE | Usages::COPY_DST;
        let descriptors = [
            descriptor(plan.parameters, Usages::UNIFORM | Usages::COPY_DST),
            descriptor(plan.work, written),
            descriptor(plan.sums, written | Usages::COPY_SRC | Usages::INDIRECT),
        ];
        let fitted = (self.buffers.iter_mut().zip(descriptors))
            .try_for_each(|(buffer, desc)| buffer.fit(device, desc, limit, ShrinkPolicy::LONG));
        let (Ok(()), [Some(parameters), Some(work), Some(sums)]) =
            (fitted, self.buffers.each_ref().map(GrowableBuffer::get))
        else {
            return Err(fitted.err().unwrap_or(DeviceError::Unexpected));
        };
        let listed = match list {
            IndexSource::None => None,
            IndexSource::Cpu => self.rewrite.buffers.get(BufferRole::Upload),
            IndexSource::Gpu => self.rewrite.buffers.get(BufferRole::Output),
        };
        let [vertices, indices] =
            [0, 1].map(|at| Some((capture.mesh[at].buffer(), plan.bound[at].clone()?)));
        let listed = listed.map(|buffer| (buffer, 0..buffer.size().min(limit)));
        let part = |buffer, bytes: &Range<u64>| {
            wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                buffer,
                offset: bytes.start,
                size: NonZeroU64::new(bytes.end - bytes.start),
            })
        };
        let group = |bound: Option<(_, Range<u64>)>, layout, sums: Option<&wgpu::Buffer>| {
            let (buffer, bytes) = bound.unwrap_or((&stages.spare, 0..4));
            let resources = [
                part(parameters, &(0..PARAMETER_BYTES)),
                work.as_entire_binding(),
                part(buffer, &bytes),
            ];
            let resources = resources
                .into_iter()
                .chain(sums.map(wgpu::Buffer::as_entire_binding));
            scopes::create(device, || bind_group(device, LABEL, layout, resources))
        };
        Ok(CaptureGroups {
            control: group(listed, &stages.group_layout, None)?,
            evaluation: group(vertices, &stages.group_layout, None)?,
            kernels: group(indices, &stages.kernels.layout, Some(sums))?,
            sums: sums.clone(),
        })
    }
}
