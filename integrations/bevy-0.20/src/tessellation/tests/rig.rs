//! One app for each device, which the tests share so that its pipelines are made only once.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Mutex, Once, OnceLock};
use std::time::{Duration, Instant};

use bevy::asset::io::memory::MemoryAssetReader;
use bevy::asset::io::{AssetSourceBuilder, AssetSourceId};
use bevy::camera::RenderTarget;
use bevy::core_pipeline::tonemapping::{DebandDither, Tonemapping};
use bevy::light::DirectionalLightShadowMap;
use bevy::log::{LogPlugin, tracing, tracing_subscriber};
use bevy::pbr::wireframe::WireframePlugin;
use bevy::prelude::*;
use bevy::render::pipelined_rendering::PipelinedRenderingPlugin;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_resource::{PipelineCache, TextureFormat};
use bevy::render::renderer::{RenderAdapterInfo, RenderDevice, RenderQueue};
use bevy::render::settings::{WgpuSettings, WgpuSettingsPriority};
use bevy::render::texture::GpuImage;
use bevy::render::{RenderApp, RenderPlugin};
use bevy::time::TimeUpdateStrategy;
use bevy::window::ExitCondition;
use bevy::winit::WinitPlugin;
use screen::Picture;

use super::super::compute::capture::ComputeRoute;
use super::super::registry::Registry;
use super::{files, scenery};
use crate::{Route, TessellationSettings, render_plugin};

pub const SIZE: UVec2 = UVec2::new(256, 192);
pub const BACKGROUND: [u8; 3] = [0, 0, 255];

#[derive(Clone, Copy, PartialEq)]
pub enum Device {
    /// From `render_plugin`. Each test starts on the hardware route.
    Lavapipe,
    /// This and the rest are opened by Bevy.
    SwiftShader,
    /// lavapipe, with the features and limits of the web.
    WebGpu,
    WebGl2,
    /// lavapipe, in an app that has nothing of this package.
    Stock,
}

type Work = Box<dyn FnOnce(&mut Rig) + Send>;

/// Runs `test` on an empty scene. Any error in the log fails it, also the validation layer's.
pub fn on<T: Send + 'static>(
    device: Device,
    test: impl FnOnce(&mut Rig) -> T + Send + 'static,
) -> T {
    // An app cannot leave its thread.
    static THREADS: [OnceLock<Sender<Work>>; 5] = [const { OnceLock::new() }; 5];
    let thread = THREADS[device as usize].get_or_init(|| {
        let (sender, receiver) = channel::<Work>();
        let serve = move || {
            let mut rig = Rig::new(device);
            receiver.iter().for_each(|work| work(&mut rig));
        };
        std::thread::Builder::new()
            .stack_size(32 << 20)
            .spawn(serve)
            .unwrap();
        sender
    });
    let (sender, receiver) = channel();
    let work = move |rig: &mut Rig| {
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            rig.reset();
            test(rig)
        }));
        sender.send(outcome).unwrap();
    };
    thread.send(Box::new(work)).unwrap();
    let outcome = receiver.recv().expect("the app has not started");
    // Stock Bevy gets the first for the device that it opens on SwiftShader. The second ends each report.
    let known = [
        "VUID-VkDeviceCreateInfo-robustBufferAccess-10247",
        "objects: (",
    ];
    assert_eq!(
        screen::engines::errors(&logged("").join("\n"), &known),
        [""; 0]
    );
    outcome.unwrap_or_else(|panic| resume_unwind(panic))
}

/// Runs `test` on the hardware route, and then on the compute route.
pub fn on_both_routes(test: fn(&mut Rig, Route)) {
    on(Device::Lavapipe, move |rig| test(rig, Route::Hardware));
    on(Device::SwiftShader, move |rig| test(rig, Route::Compute));
}

static LOG: Mutex<Vec<u8>> = Mutex::new(Vec::new());

struct LogWriter;

impl std::io::Write for LogWriter {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        eprint!("{}", String::from_utf8_lossy(bytes));
        LOG.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// The warnings and errors of all apps that contain `text`.
pub fn logged(text: &str) -> Vec<String> {
    let log = String::from_utf8_lossy(&LOG.lock().unwrap()).into_owned();
    log.lines()
        .filter(|line| line.contains(text))
        .map(str::to_owned)
        .collect()
}

/// On all that a test spawns.
#[derive(Component)]
struct Staged;

pub struct Rig {
    pub app: App,
    device: Device,
    target: Handle<Image>,
}

impl Rig {
    fn new(device: Device) -> Self {
        static LOGGING: Once = Once::new();
        LOGGING.call_once(|| {
            let log = tracing_subscriber::fmt().with_max_level(tracing::Level::WARN);
            log.with_ansi(false).with_writer(|| LogWriter).init();
        });
        let name = if device == Device::SwiftShader {
            "SwiftShader"
        } else {
            "llvmpipe"
        };
        let mut settings = WgpuSettings {
            adapter_name: Some(name.to_owned()),
            ..default()
        };
        assert!(
            std::env::var_os("VK_LAYER_PATH").is_some(),
            "run `scripts/test-engines bevy-0.20`"
        );
        // The layer reports a hazard in wgpu's own checking of indirect arguments.
        settings.instance_flags -= wgpu::InstanceFlags::VALIDATION_INDIRECT_CALL;
        match device {
            Device::WebGpu => settings.priority = WgpuSettingsPriority::WebGPU,
            Device::WebGl2 => {
                settings.priority = WgpuSettingsPriority::WebGL2;
                settings.limits = wgpu::Limits::downlevel_webgl2_defaults();
            }
            _ => {}
        }
        let mut render = match device {
            Device::Lavapipe => render_plugin(settings).unwrap(),
            _ => RenderPlugin {
                render_creation: settings.into(),
                ..default()
            },
        };
        render.synchronous_pipeline_compilation = true;
        let no_window = WindowPlugin {
            primary_window: None,
            exit_condition: ExitCondition::DontExit,
            ..default()
        };
        let plugins = (DefaultPlugins.set(render).set(no_window))
            .disable::<LogPlugin>()
            .disable::<WinitPlugin>()
            .disable::<PipelinedRenderingPlugin>();
        let root = files::all();
        let reader = move || Box::new(MemoryAssetReader { root: root.clone() }) as _;
        let mut app = App::new();
        app.register_asset_source(AssetSourceId::Default, AssetSourceBuilder::new(reader))
            .add_plugins(plugins)
            .insert_resource(ClearColor(Color::srgb(0.0, 0.0, 1.0)))
            .insert_resource(DirectionalLightShadowMap { size: 512 })
            .insert_resource(TimeUpdateStrategy::ManualDuration(Duration::ZERO));
        match device {
            Device::Stock => crate::scene_types::register(&app),
            _ => scenery::materials(&mut app),
        }
        if device == Device::Lavapipe {
            app.add_plugins((WireframePlugin::default(), super::closed::plugin));
        }
        app.finish();
        app.cleanup();
        assert!(
            app.world()
                .resource::<RenderAdapterInfo>()
                .name
                .contains(name)
        );

        let mut rig = Self {
            app,
            device,
            target: default(),
        };
        if device == Device::Stock {
            return rig;
        }
        let materials = rig.rendered::<Registry>().materials.values();
        let mut shaders: Vec<Handle<Shader>> =
            materials.map(|material| material.shader.clone()).collect();
        for module in [
            "",
            "/stages",
            "/vertex_stage",
            "/compute/patches",
            "/compute/captured",
        ] {
            shaders.push(rig.load(format!(
                "embedded://bevy_wgpu_restart/tessellation{module}.wesl"
            )));
        }
        rig.until(|rig| shaders.iter().all(|shader| rig.has_loaded(shader)));
        rig
    }

    fn reset(&mut self) {
        self.clear();
        let route = if self.device == Device::Lavapipe {
            Route::Hardware
        } else {
            Route::Automatic
        };
        self.app
            .insert_resource(TessellationSettings::default().with_route(route));
        self.app.insert_resource(Time::<Virtual>::default());
        self.resize(SIZE);
    }

    pub fn clear(&mut self) {
        let world = self.world();
        let staged: Vec<Entity> = world
            .query_filtered::<Entity, With<Staged>>()
            .iter(world)
            .collect();
        for entity in staged {
            world.despawn(entity);
        }
    }

    /// For the cameras that come after it.
    pub fn resize(&mut self, size: UVec2) {
        let mut image =
            Image::new_target_texture(size.x, size.y, TextureFormat::Rgba8UnormSrgb, None);
        image.texture_descriptor.usage |= wgpu::TextureUsages::COPY_SRC;
        self.target = self.add(image);
    }

    pub fn world(&mut self) -> &mut World {
        self.app.world_mut()
    }

    pub fn settings(&mut self) -> Mut<'_, TessellationSettings> {
        self.world().resource_mut()
    }

    pub fn rendered<R: Resource>(&self) -> &R {
        self.app.sub_app(RenderApp).world().resource()
    }

    pub fn add<A: Asset>(&mut self, asset: impl Into<A>) -> Handle<A> {
        self.world().add_asset(asset)
    }

    pub fn load<A: Asset>(&mut self, path: impl Into<String>) -> Handle<A> {
        let handle: Handle<A> = self.world().load_asset(path.into());
        self.until(|rig| rig.has_loaded(&handle));
        handle
    }

    fn has_loaded<A: Asset>(&self, handle: &Handle<A>) -> bool {
        self.app
            .world()
            .resource::<AssetServer>()
            .is_loaded_with_dependencies(handle)
    }

    pub fn spawn(&mut self, bundle: impl Bundle) -> Entity {
        self.world().spawn((bundle, Staged)).id()
    }

    pub fn insert(&mut self, entity: Entity, bundle: impl Bundle) {
        self.world().entity_mut(entity).insert(bundle);
    }

    /// Spawns a camera that looks at the origin.
    pub fn camera(&mut self, eye: [f32; 3]) -> Entity {
        let target = RenderTarget::from(self.target.clone());
        let plain = (Tonemapping::None, DebandDither::Disabled, Msaa::Off);
        self.spawn((
            Camera3d::default(),
            target,
            scenery::looking_from(eye),
            plain,
        ))
    }

    pub fn until(&mut self, mut is_done: impl FnMut(&Self) -> bool) {
        let start = Instant::now();
        while !is_done(self) {
            assert!(start.elapsed().as_secs() < 900, "{:?}", logged(""));
            std::thread::sleep(Duration::from_millis(5));
            self.update();
        }
    }

    pub fn update(&mut self) {
        self.app.update();
        self.rendered::<RenderDevice>()
            .poll(wgpu::PollType::wait_indefinitely())
            .unwrap();
    }

    /// The picture once Bevy has all its pipelines. No time passes.
    pub fn settle(&mut self) -> Picture {
        let mut calm = 0;
        self.until(|rig| {
            let waits = rig
                .rendered::<PipelineCache>()
                .waiting_pipelines()
                .next()
                .is_some();
            calm = if waits { 0 } else { calm + 1 };
            calm > 3
        });
        self.picture()
    }

    /// The very next frame, so many milliseconds later.
    pub fn step(&mut self, milliseconds: u64) -> Picture {
        let by = |time: u64| TimeUpdateStrategy::ManualDuration(Duration::from_millis(time));
        self.app.insert_resource(by(milliseconds));
        self.update();
        self.app.insert_resource(by(0));
        self.picture()
    }

    fn picture(&self) -> Picture {
        let texture = &self
            .rendered::<RenderAssets<GpuImage>>()
            .get(&self.target)
            .unwrap()
            .texture;
        let row: u32 = 4 * texture.width();
        let bytes = self.read_back((row * texture.height()).into(), |encoder, buffer| {
            let layout = wgpu::TexelCopyBufferLayout {
                bytes_per_row: Some(row),
                ..default()
            };
            let to = wgpu::TexelCopyBufferInfo { buffer, layout };
            encoder.copy_texture_to_buffer(texture.as_image_copy(), to, texture.size());
        });
        let pixels = bytes.chunks(4).map(|pixel| [pixel[0], pixel[1], pixel[2]]);
        Picture {
            width: texture.width() as usize,
            pixels: pixels.collect(),
        }
    }

    pub fn words(&self, source: &wgpu::Buffer) -> Vec<u32> {
        let bytes = self.read_back(source.size(), |encoder, buffer| {
            encoder.copy_buffer_to_buffer(source, 0, buffer, 0, source.size());
        });
        let mut words: Vec<u32> = vec![0; bytes.len() / 4];
        bytemuck::cast_slice_mut(&mut words).copy_from_slice(&bytes);
        words
    }

    fn read_back(
        &self,
        size: u64,
        copy: impl FnOnce(&mut wgpu::CommandEncoder, &wgpu::Buffer),
    ) -> Vec<u8> {
        let device = self.rendered::<RenderDevice>().wgpu_device();
        let usage = wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST;
        let buffer = device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size,
            usage,
            mapped_at_creation: false,
        });
        let mut encoder = device.create_command_encoder(&default());
        copy(&mut encoder, &buffer);
        self.rendered::<RenderQueue>().submit([encoder.finish()]);
        buffer.map_async(wgpu::MapMode::Read, .., Result::unwrap);
        device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
        buffer.get_mapped_range(..).unwrap().to_vec()
    }

    /// How many entities the last frame captured.
    pub fn captured(&self) -> usize {
        self.rendered::<ComputeRoute>()
            .draws
            .values()
            .flatten()
            .count()
    }

    /// What the last frame drew for an entity, in world space.
    pub fn triangles(&self, entity: Entity) -> Vec<[Vec3; 3]> {
        let compute = self.rendered::<ComputeRoute>();
        let draw = compute.draws[&bevy::render::sync_world::MainEntity::from(entity)]
            .as_ref()
            .unwrap();
        let (buffers, offset) = (compute.buffers(draw).unwrap(), draw.arguments_offset);
        let [vertices, indices, arguments] = [
            &buffers.geometry[0],
            &buffers.geometry[1],
            &buffers.arguments,
        ]
        .map(|buffer| self.words(buffer));
        let [count, _, first, base] =
            [0, 1, 2, 3].map(|word| arguments[offset as usize / 4 + word] as usize);
        let stride = compute.stride(draw) as usize / 4;
        let position = |index: u32| {
            Vec3::from_array(
                [0, 1, 2]
                    .map(|axis| f32::from_bits(vertices[(base + index as usize) * stride + axis])),
            )
        };
        let triangles = indices[first..][..count].as_chunks::<3>().0;
        triangles
            .iter()
            .map(|triangle| triangle.map(position))
            .collect()
    }
}

/// Leaves a picture in the build's directory for temporary files, to be looked at.
pub fn keep(name: &str, picture: &Picture) {
    let path = screen::scratch("").with_file_name(format!("{name}.png"));
    let size = [picture.width, picture.pixels.len() / picture.width].map(|side| side as u32);
    let bytes = files::png(
        size,
        png::ColorType::Rgb,
        png::BitDepth::Eight,
        picture.pixels.as_flattened(),
    );
    std::fs::write(path, bytes).unwrap();
}

/// The part of the pixels that differ visibly: by more than 8 of 255 in some channel.
pub fn difference(first: &Picture, second: &Picture) -> f32 {
    assert_eq!(first.pixels.len(), second.pixels.len());
    let pairs = first.pixels.iter().zip(&second.pixels);
    let differing = pairs.filter(|(a, b)| (0..3).any(|at| a[at].abs_diff(b[at]) > 8));
    differing.count() as f32 / first.pixels.len() as f32
}

/// The part of the pixels that show anything.
pub fn coverage(picture: &Picture) -> f32 {
    picture.count(|pixel| pixel != BACKGROUND) as f32 / picture.pixels.len() as f32
}
