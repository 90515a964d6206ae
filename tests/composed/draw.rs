//! Draws patches from the real output of two shader composers. `scripts/test-package` runs it.

use naga_oil::compose::{ComposableModuleDescriptor, Composer, NagaModuleDescriptor};
use support::Result;
use support::gpu::{self, Gpu};
use wgpu_restart::{Assembly, Batch, Draw, Draws, Fallback, IndexFormat, Indices, PortableOptions};
use wgpu_restart::{DeviceRequest, Features, Restart, Tessellation, Topology, wgpu31};

const SHAPES: &str = "
struct Point { @builtin(position) position: vec4f }
fn middle(points: array<Point, 2>) -> vec4f {
    var sum = vec4f();
    for (var i = 0; i < 2; i++) { sum += points[i].position / 2.0; }
    return sum;
}";

/// A patch fills the pixel between its two indices.
const MAIN: &str = "
struct Levels { outer: vec4f, inner: vec2f }
@vertex fn vertex(@builtin(vertex_index) i: u32) -> Point { return Point(vec4f(f32(i) / 2.0 - 1.0, -1.0, 0.0, 1.0)); }
fn control(points: array<Point, 2>) -> Levels { return Levels(vec4f(2.0), vec2f(2.0)); }
fn evaluate(points: array<Point, 2>, coord: vec2f) -> vec4f { return middle(points) + vec4f(coord.x / 2.0, 2.0 * coord.y, 0.0, 0.0); }
@fragment fn fragment() -> @location(0) vec4f { return vec4f(1.0); }";

fn from_wesl() -> Result<String> {
    let mut modules = wesl::VirtualResolver::new();
    modules.add_module("package::shapes".parse()?, SHAPES.into());
    modules.add_module(
        "package::main".parse()?,
        format!("import package::shapes::{{Point, middle}};{MAIN}").into(),
    );
    let mut compiler = wesl::Wesl::new("").set_custom_resolver(modules);
    compiler.keep_declarations(
        ["vertex", "control", "evaluate", "fragment"]
            .map(String::from)
            .into(),
    );
    Ok(compiler.compile(&"package::main".parse()?)?.to_string())
}

fn from_naga_oil() -> Result<String> {
    let mut composer = Composer::default();
    composer.add_composable_module(ComposableModuleDescriptor {
        source: &format!("#define_import_path shapes\n{SHAPES}"),
        ..Default::default()
    })?;
    let module = composer.make_naga_module(NagaModuleDescriptor {
        source: &format!("#import shapes::{{Point, middle}}\n{MAIN}"),
        ..Default::default()
    })?;
    let info =
        naga_30::valid::Validator::new(Default::default(), Default::default()).validate(&module)?;
    Ok(naga_30::back::wgsl::write_string(
        &module,
        &info,
        naga_30::back::wgsl::WriterFlags::empty(),
    )?)
}

fn main() -> std::process::ExitCode {
    support::run(|| {
        let request = DeviceRequest::new().with_required(Features::TESSELLATION);
        let gpu = Gpu::open(
            gpu::adapter(&gpu::instance(wgpu::Backends::VULKAN))?,
            &request,
        )?;
        for (composer, source) in [("wesl", from_wesl()?), ("naga_oil", from_naga_oil()?)] {
            let (module, target) = (
                gpu.shader(&source),
                gpu.target([4, 1], wgpu::TextureFormat::R8Unorm),
            );
            let assembly = Assembly::new(Topology::PatchList { control_points: 2 }, Restart::Off)
                .with_tessellation(Tessellation::new(&source));
            let targets = [Some(target.format().into())];
            let desc = gpu::descriptor(&module, None, &targets);
            for fallback in [Fallback::Forbid, Fallback::Force] {
                let options = PortableOptions::new(IndexFormat::Uint16).with_fallback(fallback);
                let pipeline = wgpu31::create_patch_pipeline(
                    &gpu.device,
                    &desc,
                    &Default::default(),
                    &assembly,
                    &options,
                )?;
                let (draws, mut prepared) =
                    ([Draw::new(0..4, 0, 0..1)], wgpu31::Prepared::default());
                let batch = Batch::new(Indices::Uint16(&[0, 2, 4, 2]), Draws::Direct(&draws));
                gpu.submit(|encoder| prepared.prepare_with(encoder, &pipeline, &batch, |_, _| {}))?;
                gpu.submit(|encoder| {
                    prepared.draw(&mut gpu::begin_pass(
                        encoder,
                        &gpu::view(&target),
                        wgpu::Color::BLACK,
                        None,
                    ))
                });
                assert_eq!(
                    gpu.read_texture::<u8>(&target),
                    [0, 255, 0, 255],
                    "{fallback:?} {source}"
                );
            }
            println!("the patches from {composer} are as expected, native and emulated");
        }
        Ok(())
    })
}
