//! What takes the place of a native adapter and of blocking, on a web page.

use wasm_bindgen_futures::JsFuture;
use web_sys::HtmlCanvasElement;

use super::Result;

/// `backend` is `webgpu` or `webgl2`. WebGL2 has an adapter only by way of a canvas.
pub async fn adapter(
    backend: &str,
    canvas: HtmlCanvasElement,
) -> Result<(wgpu::Adapter, wgpu::Surface<'static>)> {
    preferred_adapter(backend, canvas, Default::default()).await
}

pub async fn preferred_adapter(
    backend: &str,
    canvas: HtmlCanvasElement,
    power_preference: wgpu::PowerPreference,
) -> Result<(wgpu::Adapter, wgpu::Surface<'static>)> {
    let mut desc = wgpu::InstanceDescriptor::new_without_display_handle();
    desc.backends = match backend {
        "webgpu" => wgpu::Backends::BROWSER_WEBGPU,
        "webgl2" => wgpu::Backends::GL,
        _ => return Err(format!("`{backend}` is not webgpu or webgl2").into()),
    };
    let instance = wgpu::Instance::new(desc);
    let surface = instance.create_surface(wgpu::SurfaceTarget::Canvas(canvas))?;
    let options = wgpu::RequestAdapterOptions {
        power_preference,
        compatible_surface: Some(&surface),
        ..Default::default()
    };
    Ok((instance.request_adapter(&options).await?, surface))
}

/// A browser reports finished work only between tasks, and WebGL2 must then be asked.
pub async fn let_work_finish(device: &wgpu::Device) {
    let timer = js_sys::Promise::new(&mut |resolve, _| {
        let window = web_sys::window().expect("a page");
        window.set_timeout_with_callback(&resolve).expect("a timer");
    });
    JsFuture::from(timer).await.expect("a timer cannot fail");
    device
        .poll(wgpu::PollType::Poll)
        .expect("the device is lost");
}
