//! A renderer's frame: many meshes in one preparation, a shadow pass, materials and a bundle.

use restart::{PortablePipeline, Prepared, Recorder};

use crate::portable::drawing::{ANY_USE, Batch, every_backend, in_buffer, indirect};
use crate::prelude::*;

const MESHES: u32 = 64;
const SIZE: [u32; 2] = [128, 128];

/// The light shines along a slant, so a higher mesh shades its neighbour.
const SOURCE: &str = "
struct Material { color: vec4f, place: vec4f }
@group(0) @binding(0) var<uniform> material: Material;
@group(1) @binding(0) var shadows: texture_depth_2d;
@group(1) @binding(1) var nearer: sampler_comparison;
struct Out { @builtin(position) clip: vec4f, @location(0) light: vec3f }
fn world(corner: vec2f) -> vec3f { return material.place.xyz + vec3f(corner, 0); }
fn from_light(at: vec3f) -> vec3f { return vec3f(at.xy + 0.4 * at.z - 0.2, at.z); }
@vertex fn shadow(@location(0) corner: vec2f) -> @builtin(position) vec4f { return vec4f(from_light(world(corner)), 1); }
@vertex fn vertex(@location(0) corner: vec2f) -> Out { return Out(vec4f(world(corner), 1), from_light(world(corner))); }
@fragment fn fragment(in: Out) -> @location(0) vec4f {
    let lit = textureSampleCompareLevel(shadows, nearer, in.light.xy * vec2f(0.5, -0.5) + 0.5, in.light.z - 0.01);
    return vec4f(material.color.rgb * (0.5 + 0.5 * lit), 0.4 + 0.6 * lit);
}";

struct Scene<'a> {
    gpu: &'a gpu::Gpu,
    materials: Vec<wgpu::BindGroup>,
    light: wgpu::BindGroup,
    layouts: [wgpu::PipelineLayout; 2],
    vertices: wgpu::Buffer,
    shadows: wgpu::TextureView,
}

impl<'a> Scene<'a> {
    fn new(gpu: &'a gpu::Gpu) -> Self {
        let entry = |binding, ty| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::VERTEX_FRAGMENT,
            ty,
            count: None,
        };
        let (material, alone) = gpu.layouts(
            &[entry(
                0,
                gpu::buffer_entry(0, wgpu::BufferBindingType::Uniform).ty,
            )],
            0,
        );
        let depth = wgpu::BindingType::Texture {
            sample_type: wgpu::TextureSampleType::Depth,
            view_dimension: Default::default(),
            multisampled: false,
        };
        let light = gpu
            .layouts(
                &[
                    entry(0, depth),
                    entry(
                        1,
                        wgpu::BindingType::Sampler(wgpu::SamplerBindingType::Comparison),
                    ),
                ],
                0,
            )
            .0;
        let both = gpu
            .device
            .create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                bind_group_layouts: &[Some(&material), Some(&light)],
                ..Default::default()
            });
        let shadows = gpu::view(&gpu.device.create_texture(&wgpu::TextureDescriptor {
            size: gpu::extent(SIZE),
            format: gpu::DEPTH_FORMAT,
            usage: wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::TEXTURE_BINDING,
            ..gpu::TEXTURE
        }));
        let nearer = gpu.device.create_sampler(&wgpu::SamplerDescriptor {
            compare: Some(wgpu::CompareFunction::Less),
            ..Default::default()
        });
        let mut random = fastrand::Rng::with_seed(8);
        let materials = (0..MESHES).map(|mesh| {
            let [x, y] = [mesh % 8, mesh / 8].map(|cell| cell as f32 / 4.0 - 0.875);
            let values = [
                1.0,
                mesh as f32 / 64.0,
                0.5,
                1.0,
                x,
                y,
                0.1 + 0.8 * random.f32(),
                0.0,
            ];
            gpu.bind_group(
                &material,
                &[(0, gpu.buffer(&values, Usages::UNIFORM).as_entire_binding())],
            )
        });
        let materials = materials.collect();
        let corners: Vec<[f32; 2]> = (0..8 * MESHES)
            .map(|_| [0; 2].map(|_| random.f32() / 4.0 - 0.125))
            .collect();
        Self {
            gpu,
            materials,
            light: gpu.bind_group(
                &light,
                &[
                    (0, wgpu::BindingResource::TextureView(&shadows)),
                    (1, wgpu::BindingResource::Sampler(&nearer)),
                ],
            ),
            layouts: [alone, both],
            vertices: gpu.buffer(&corners, Usages::VERTEX),
            shadows,
        }
    }

    /// For the shadows and for the colours.
    fn pipelines(
        &self,
        assembly: &Assembly<'_>,
        options: PortableOptions,
    ) -> [PortablePipeline; 2] {
        let module = self.gpu.shader(SOURCE);
        let buffers = [Some(wgpu::VertexBufferLayout {
            array_stride: 8,
            step_mode: Default::default(),
            attributes: &wgpu::vertex_attr_array![0 => Float32x2],
        })];
        [0, 1].map(|pass| {
            let mut desc = gpu::descriptor(&module, Some(&self.layouts[pass]), &TARGETS);
            desc.vertex.buffers = &buffers;
            if pass == 0 {
                (desc.vertex.entry_point, desc.fragment, desc.depth_stencil) =
                    (Some("shadow"), None, gpu::depth_test());
            }
            restart::create_portable_pipeline(&self.gpu.device, &desc, assembly, &options).unwrap()
        })
    }

    fn meshes<'s, R>(
        &'s self,
        pass: &mut R,
        prepared: &'s Prepared,
        pipeline: &'s PortablePipeline,
        meshes: std::ops::Range<u32>,
    ) where
        R: Recorder<'s> + wgpu::util::RenderEncoder<'s>,
    {
        pass.set_vertex_buffer(0, Some(self.vertices.slice(..)));
        let bound = prepared.bind(pass, pipeline).unwrap();
        for mesh in meshes {
            pass.set_bind_group(0, Some(&self.materials[mesh as usize]), &[]);
            bound.draw(pass, mesh..=mesh).unwrap();
        }
    }

    /// Half of the meshes get their colours in a bundle.
    fn frame(
        &self,
        [shadow, colour]: &[PortablePipeline; 2],
        batch: Batch<'_>,
    ) -> (Route, Vec<u32>) {
        let (mut prepared, target) = (
            Prepared::default(),
            self.gpu.target(SIZE, gpu::TEXTURE.format),
        );
        self.gpu.submit(|encoder| {
            prepared.prepare(encoder, shadow, &batch).unwrap();
            let depth_ops = Some(wgpu::Operations {
                load: wgpu::LoadOp::Clear(1.0),
                store: wgpu::StoreOp::Store,
            });
            let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                    view: &self.shadows,
                    depth_ops,
                    stencil_ops: None,
                }),
                ..Default::default()
            });
            self.meshes(&mut pass, &prepared, shadow, 0..MESHES);
            drop(pass);

            let mut bundle = bundle_encoder(self.gpu);
            bundle.set_bind_group(1, &self.light, &[]);
            self.meshes(&mut bundle, &prepared, colour, MESHES / 2..MESHES);
            let mut pass =
                gpu::begin_pass(encoder, &gpu::view(&target), wgpu::Color::TRANSPARENT, None);
            pass.set_bind_group(1, &self.light, &[]);
            self.meshes(&mut pass, &prepared, colour, 0..MESHES / 2);
            pass.execute_bundles([&bundle.finish(&Default::default())]);
        });
        (prepared.route(), self.gpu.read_texture(&target))
    }
}

pub fn bundle_encoder(gpu: &gpu::Gpu) -> wgpu::RenderBundleEncoder<'_> {
    gpu.device
        .create_render_bundle_encoder(&wgpu::RenderBundleEncoderDescriptor {
            color_formats: &[Some(gpu::TEXTURE.format)],
            sample_count: 1,
            ..Default::default()
        })
}

#[test]
fn a_scene_has_the_same_pixels_on_every_route() {
    let marked = [0, 1, 2, 3, u32::MAX, 4, 5, 6, 7];
    let list = rewrite(Topology::TriangleStrip, &marked, Some(u32::MAX)).unwrap();
    // The shim's instance has wgpu check indirect arguments, as it does by default.
    let checking = Rig::open(crate::harness::shim::adapter(LAVAPIPE), EVERYTHING);
    for rig in every_backend().into_iter().chain([checking]) {
        let (scene, mut pictures, mut routes) = (Scene::new(&rig), Vec::new(), Vec::new());
        for (topology, restart, indices) in [
            (Topology::TriangleList, Restart::Off, &list[..]),
            (Topology::TriangleStrip, Restart::On, &marked),
        ] {
            // Meshes 0 and 9 are empty, and the others must keep their materials.
            let count = |mesh: u32| {
                if [0, 9].contains(&mesh) {
                    0
                } else {
                    indices.len() as u32
                }
            };
            let draws: Vec<Draw> = (0..MESHES)
                .map(|mesh| Draw::new(0..count(mesh), 8 * mesh as i32, 0..1))
                .collect();
            let arguments: Vec<[u32; 5]> = (0..MESHES)
                .map(|mesh| [count(mesh), 1, 0, 8 * mesh, 0])
                .collect();
            let (buffer, arguments) = (
                rig.buffer(indices, ANY_USE),
                rig.buffer(&arguments, ANY_USE),
            );
            let on_gpu = in_buffer(&buffer, 0, count(1));
            for fallback in [Fallback::Allow, Fallback::Force] {
                let options = PortableOptions::new(IndexFormat::Uint32).with_fallback(fallback);
                let pipelines = scene.pipelines(&Assembly::new(topology, restart), options);
                for batch in [
                    Batch::new(Indices::Uint32(indices), Draws::Direct(&draws)),
                    Batch::new(on_gpu, Draws::Direct(&draws)),
                    Batch::new(on_gpu, indirect(&arguments, 0, MESHES, MESHES * count(1))),
                ] {
                    let (route, pixels) = scene.frame(&pipelines, batch);
                    routes.push(route);
                    pictures.push(pixels);
                }
            }
        }
        assert!(
            [Route::Native, Route::Cpu, Route::Gpu]
                .iter()
                .all(|route| routes.contains(route))
        );
        assert!(pictures.iter().all(|picture| *picture == pictures[0]));
        let lit: Vec<u32> = pictures[0]
            .iter()
            .copied()
            .filter(|pixel| pixel >> 24 == 255)
            .collect();
        let shaded = pictures[0]
            .iter()
            .filter(|&pixel| pixel >> 24 == 102)
            .count();
        let colours = lit.iter().collect::<std::collections::HashSet<_>>().len();
        assert!(
            shaded > 100 && (58..=62).contains(&colours),
            "{shaded} {colours}"
        );
    }
}
