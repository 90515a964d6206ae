//! Draws two flat patches in a given mode, as each mode generates other WGSL for the browser.

use serde::Deserialize;
use wasm_bindgen::prelude::*;
use web_sys::HtmlCanvasElement;
use wgpu_restart::wgpu31::{self, Prepared};
use wgpu_restart::{Assembly, Batch, DeviceRequest, Domain, Draw, Draws, Indices};
use wgpu_restart::{PortableOptions, Restart, Spacing, Tessellation, Topology, Winding};

use support::captured::{self, Captured};
use support::gpu::{self, Gpu};
use support::{Result, browser};

/// The left patch has the level 3.5 and the right one 4.5. Each is 96 pixels wide.
const SOURCE: &str = "
struct Levels { outer: vec4f, inner: vec2f }
@vertex fn vertex(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f { return vec4f(f32(i)); }
fn control(p: array<vec4f, 1>) -> Levels { return Levels(3.5 + p[0], 3.5 + p[0].xy); }
fn evaluate(p: array<vec4f, 1>, c: vec3f) -> vec4f {
    let pixel = vec2f(16.25 + 128 * p[0].x, 16.125) + 96 * c.xy;
    return vec4f(pixel / vec2f(128, 64) - 1, 0, 1);
}
@fragment fn fragment(@builtin(front_facing) front: bool) -> @location(0) vec4f {
    return vec4f(1, f32(front), 0, 1);
}";

const CAPTURED: &str = "
@vertex fn captured(@location(0) position: vec4f) -> @builtin(position) vec4f { return position; }";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Mode {
    domain: String,
    spacing: String,
    clockwise: bool,
    points: bool,
    /// With none, the patches are captured, and the mesh is drawn.
    budget: Option<u64>,
}

/// Takes a list of `Mode`s, and gives a picture of 256 by 128 pixels for each, both in JSON.
#[wasm_bindgen]
pub async fn modes(canvas: HtmlCanvasElement, modes: String) -> Result<String, JsError> {
    let pictures = run(canvas, serde_json::from_str(&modes)?).await;
    Ok(serde_json::to_string(&pictures.map_err(crate::to_js)?)?)
}

async fn run(canvas: HtmlCanvasElement, modes: Vec<Mode>) -> Result<Vec<Vec<u32>>> {
    let (adapter, _surface) = browser::adapter("webgpu", canvas).await?;
    let gpu = Gpu::open_async(adapter, &DeviceRequest::new()).await?;
    let mut pictures = Vec::new();
    for mode in modes {
        let target = gpu.target([256, 128], gpu::TEXTURE.format);
        draw(&gpu, &target, &mode)?;
        pictures.push(gpu.read_texture_async(&target).await);
    }
    crate::check_log()?;
    Ok(pictures)
}

fn draw(gpu: &Gpu, target: &wgpu::Texture, mode: &Mode) -> Result<()> {
    let stages = Tessellation::new(SOURCE)
        .with_domain(match mode.domain.as_str() {
            "triangles" => Domain::Triangles,
            "quads" => Domain::Quads,
            "isolines" => Domain::Isolines,
            other => return Err(format!("`{other}` is no domain").into()),
        })
        .with_spacing(match mode.spacing.as_str() {
            "equal" => Spacing::Equal,
            "odd" => Spacing::FractionalOdd,
            "even" => Spacing::FractionalEven,
            other => return Err(format!("`{other}` is no spacing").into()),
        })
        .with_winding(if mode.clockwise {
            Winding::Cw
        } else {
            Winding::Ccw
        })
        .with_point_mode(mode.points);
    let assembly = Assembly::new(Topology::PatchList { control_points: 1 }, Restart::Off)
        .with_tessellation(stages);
    let (module, targets) = (
        gpu.shader(&[SOURCE, CAPTURED].concat()),
        [Some(target.format().into())],
    );
    let (mut desc, draws) = (
        gpu::descriptor(&module, None, &targets),
        [Draw::new(0..2, 0, 0..1)],
    );
    let (view, clear) = (gpu::view(target), wgpu::Color::TRANSPARENT);
    let Some(budget) = mode.budget else {
        let attributes = [wgpu31::CapturePipeline::POSITION, 0]
            .map(|location| wgpu::vertex_attr_array![location => Float32x4]);
        let [written, read] = attributes
            .each_ref()
            .map(|attributes| wgpu::VertexBufferLayout {
                array_stride: 16,
                step_mode: wgpu::VertexStepMode::Vertex,
                attributes,
            });
        let (mesh, buffers) = (
            Captured::new(gpu, &assembly, written, (Indices::None, &draws))?,
            [Some(read)],
        );
        (desc.vertex.entry_point, desc.vertex.buffers) = (Some("captured"), &buffers);
        desc.primitive.topology = captured::topology(mode.domain == "isolines", mode.points);
        let plain = gpu.device.create_render_pipeline(&desc);
        gpu.submit(|encoder| mesh.draw(&mut gpu::begin_pass(encoder, &view, clear, None), &plain));
        return Ok(());
    };
    let options = PortableOptions::default().with_tessellation_budget(budget);
    let pipeline = wgpu31::create_patch_pipeline(
        &gpu.device,
        &desc,
        &Default::default(),
        &assembly,
        &options,
    )?;
    let mut prepared = Prepared::default();
    let batch = Batch::new(Indices::None, Draws::Direct(&draws));
    gpu.submit(|encoder| {
        prepared.prepare_with(encoder, &pipeline, &batch, |_, _| {})?;
        prepared.draw(&mut gpu::begin_pass(encoder, &view, clear, None));
        Ok(())
    })
}
