//! The pipeline and its one draw, which the browser's tests make too.

pub mod mesh;

use wgpu::BufferUsages as Usages;
use wgpu_restart::wgpu31::{self, Prepared};
use wgpu_restart::{
    Assembly, Batch, Domain, Draw, Draws, IndexFormat, Indices, PortableOptions, Restart, Route,
    Tessellation, Topology,
};

use support::Result;
use support::gpu::{self, Gpu};

const SOURCE: &str = include_str!("../../../../shaders/pn_triangles.wgsl");

/// `target` is twice as wide as it is high. `index_budget` replaces the default.
pub fn draw(gpu: &Gpu, target: &wgpu::Texture, index_budget: Option<u64>) -> Result<Route> {
    let entry = wgpu::BindGroupLayoutEntry {
        visibility: wgpu::ShaderStages::VERTEX_FRAGMENT,
        ..gpu::buffer_entry(0, wgpu::BufferBindingType::Uniform)
    };
    let (module, group_layout) = (gpu.shader(SOURCE), gpu.layouts(&[entry], 0).0);
    let layout = wgpu::PipelineLayoutDescriptor {
        bind_group_layouts: &[Some(&group_layout)],
        ..Default::default()
    };
    let (targets, buffers) = ([Some(target.format().into())], [Some(mesh::LAYOUT)]);
    let mut desc = gpu::descriptor(&module, None, &targets);
    (desc.vertex.buffers, desc.depth_stencil) = (&buffers, gpu::depth_test());
    desc.primitive.cull_mode = Some(wgpu::Face::Back);
    let stages = Tessellation::new(SOURCE)
        .with_output_points("output_point")
        .with_domain(Domain::Triangles);
    let assembly = Assembly::new(Topology::PatchList { control_points: 3 }, Restart::Off)
        .with_tessellation(stages);
    let options = PortableOptions::new(IndexFormat::Uint16);
    let options = index_budget.map_or(options, |bytes| options.with_tessellation_budget(bytes));
    let pipeline = wgpu31::create_patch_pipeline(&gpu.device, &desc, &layout, &assembly, &options)?;

    let view = gpu.buffer(&mesh::view(12.0), Usages::UNIFORM);
    let group = gpu.bind_group(&group_layout, &[(0, view.as_entire_binding())]);
    let (vertices, indices) = (
        gpu.buffer(&mesh::vertices(), Usages::VERTEX),
        mesh::indices(),
    );
    let bind = |pass: &mut wgpu::RenderPass<'_>| {
        pass.set_bind_group(0, &group, &[]);
        pass.set_vertex_buffer(0, vertices.slice(..));
    };
    let draws = [Draw::new(0..indices.len() as u32, 0, 0..2)];
    let batch = Batch::new(Indices::Uint16(&indices), Draws::Direct(&draws));
    let (mut prepared, depth) = (
        Prepared::default(),
        gpu::view(&gpu.target([target.width(), target.height()], gpu::DEPTH_FORMAT)),
    );
    gpu.submit(|encoder| -> Result<()> {
        prepared.prepare_with(encoder, &pipeline, &batch, |pass, _| bind(pass))?;
        let mut pass = gpu::begin_pass(
            encoder,
            &gpu::view(target),
            wgpu::Color::BLACK,
            Some(&depth),
        );
        bind(&mut pass);
        prepared.draw(&mut pass);
        Ok(())
    })?;
    Ok(prepared.route())
}
