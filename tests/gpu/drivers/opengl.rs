//! Quads, polygons and provoking vertices, against llvmpipe's compatibility profile of OpenGL.

use std::ffi::{c_char, c_void};
use std::mem::transmute;
use std::ptr::null;

use crate::prelude::*;
use ProvokingVertex::{First, Last};

const SIZE: usize = 128;
const MARKER: u16 = 0xffff;

/// Each with OpenGL's number for it.
const MODES: [(Topology, u32); 6] = [
    (Topology::TriangleList, 4),
    (Topology::TriangleStrip, 5),
    (Topology::TriangleFan, 6),
    (Topology::QuadList, 7),
    (Topology::QuadStrip, 8),
    (Topology::Polygon, 9),
];

/// The vertices of a ring, which is convex.
const RING: u16 = 16;
const RINGS: u16 = 40;

/// A position and a colour.
type Vertex = [f32; 6];

fn vertices(random: &mut fastrand::Rng) -> Vec<Vertex> {
    let mut vertices = Vec::new();
    for _ in 0..RINGS {
        let (scale, mut x, mut y) = (random.i32(2..=5), random.i32(24..96), random.i32(2..80));
        let mut edges = [(1, 0), (2, 1), (1, 1), (1, 2)];
        for number in 0..usize::from(RING) {
            // No edge then meets the centre of a pixel, where the two APIs may decide differently.
            let position = [x as f32 + 127.0 / 256.0, y as f32].map(|at| at / 64.0 - 1.0);
            let [r, g, b] = [(); 3].map(|()| f32::from(random.u8(1..16)) / 255.0);
            vertices.push([position[0], position[1], r, g, b, 1.0 / 255.0]);
            let (dx, dy) = edges[number % 4];
            (x, y, edges[number % 4]) = (x + scale * dx, y + scale * dy, (-dy, dx));
        }
    }
    vertices
}

/// Some vertices of one ring, in either direction round it.
fn convex(random: &mut fastrand::Rng, count: usize) -> Vec<u16> {
    let first = RING * random.u16(..RINGS);
    let mut corners = random.choose_multiple(first..first + RING, count);
    corners.sort_unstable();
    corners.rotate_left(random.usize(..count.max(1)));
    if random.bool() {
        corners.reverse();
    }
    corners
}

/// Of every short length, so that many end in an unfinished primitive.
fn runs(random: &mut fastrand::Rng, topology: Topology) -> Vec<Vec<u16>> {
    let run = |_| {
        let length = random.usize(..14);
        match topology {
            Topology::TriangleList | Topology::QuadList => {
                let size = if topology == Topology::QuadList { 4 } else { 3 };
                let primitives = (0..5).flat_map(|_| convex(random, size));
                primitives.take(length).collect()
            }
            Topology::TriangleStrip | Topology::QuadStrip => {
                let ring = convex(random, length);
                let zigzag = |at: usize| ring[[length - 1 - at / 2, at / 2][at % 2]];
                (0..length).map(zigzag).collect()
            }
            _ => convex(random, length),
        }
    };
    (0..80).map(run).collect()
}

/// The same quads, with their first vertices last.
fn first_as_last(topology: Topology, run: &[u16]) -> Vec<u16> {
    match topology {
        Topology::QuadList => {
            let quads = run.as_chunks().0.iter();
            quads.flat_map(|&[a, b, c, d]| [b, c, d, a]).collect()
        }
        Topology::QuadStrip => run[..run.len() & !1].iter().rev().copied().collect(),
        _ => run.to_vec(),
    }
}

struct Drawing {
    topology: Topology,
    mode: u32,
    vertex: ProvokingVertex,
    runs: Vec<Vec<u16>>,
}

/// The picture of each drawing, from the top row down. Colours are added, so every primitive shows.
fn draw_with_opengl(vertices: &[Vertex], drawings: &[Drawing]) -> Vec<Vec<u32>> {
    type Handle = *const c_void;
    // SAFETY: each call has the signature and the constants of EGL's or OpenGL's header. The
    // indices stay within `vertices`, and the picture has room for the surface.
    unsafe {
        let egl = libloading::Library::new("libEGL.so.1").unwrap();
        let address =
            egl.get::<unsafe extern "system" fn(*const c_char) -> Handle>(b"eglGetProcAddress");
        let address = address.unwrap();
        macro_rules! call {
            ($name:ident($($value:expr => $type:ty),*) $(-> $result:ty)?) => {{
                let function = address(concat!(stringify!($name), "\0").as_ptr().cast());
                assert!(!function.is_null(), stringify!($name));
                transmute::<Handle, unsafe extern "system" fn($($type),*) $(-> $result)?>(function)($($value),*)
            }};
        }
        const SURFACELESS: u32 = 0x31dd;
        const OPENGL_API: u32 = 0x30a2;
        const END: i32 = 0x3038;
        // A pbuffer for OpenGL, with 8 bits of red and of alpha.
        let wanted = [0x3033, 1, 0x3040, 8, 0x3024, 8, 0x3021, 8, END];
        let extent = [0x3057, SIZE as i32, 0x3056, SIZE as i32, END];
        let display = call!(eglGetPlatformDisplay(SURFACELESS => u32, null() => Handle, null() => Handle) -> Handle);
        assert_eq!(
            call!(eglInitialize(display => Handle, null() => Handle, null() => Handle) -> u32),
            1
        );
        assert_eq!(call!(eglBindAPI(OPENGL_API => u32) -> u32), 1);
        let (mut config, mut count) = (null(), 0);
        call!(eglChooseConfig(display => Handle, &wanted => &[i32; 9], &mut config => &mut Handle, 1 => i32, &mut count => &mut i32) -> u32);
        assert_eq!(count, 1);
        let surface = call!(eglCreatePbufferSurface(display => Handle, config => Handle, &extent => &[i32; 5]) -> Handle);
        // With no attributes, it has the compatibility profile.
        let context = call!(eglCreateContext(display => Handle, config => Handle, null() => Handle, null() => Handle) -> Handle);
        let make_current = |surface: Handle, context: Handle| call!(eglMakeCurrent(display => Handle, surface => Handle, surface => Handle, context => Handle) -> u32);
        assert_eq!(make_current(surface, context), 1);

        const CULL_FACE: u32 = 0xb44;
        const DITHER: u32 = 0xbd0;
        const BLEND: u32 = 0xbe2;
        const UNSIGNED_BYTE: u32 = 0x1401;
        const UNSIGNED_SHORT: u32 = 0x1403;
        const FLOAT: u32 = 0x1406;
        const RGBA: u32 = 0x1908;
        const FLAT: u32 = 0x1d00;
        const COLOR_BUFFER_BIT: u32 = 0x4000;
        const VERTEX_ARRAY: u32 = 0x8074;
        const COLOR_ARRAY: u32 = 0x8076;
        const QUADS_FOLLOW_CONVENTION: u32 = 0x8e4c;
        const FIRST_VERTEX_CONVENTION: u32 = 0x8e4d;
        const PRIMITIVE_RESTART: u32 = 0x8f9d;
        for state in [CULL_FACE, BLEND, PRIMITIVE_RESTART] {
            call!(glEnable(state => u32));
        }
        call!(glDisable(DITHER => u32));
        call!(glBlendFunc(1 => u32, 1 => u32));
        call!(glShadeModel(FLAT => u32));
        call!(glPrimitiveRestartIndex(MARKER.into() => u32));
        let (floats, stride) = (vertices.as_flattened(), size_of::<Vertex>() as i32);
        call!(glEnableClientState(VERTEX_ARRAY => u32));
        call!(glEnableClientState(COLOR_ARRAY => u32));
        call!(glVertexPointer(2 => i32, FLOAT => u32, stride => i32, floats.as_ptr() => *const f32));
        call!(glColorPointer(4 => i32, FLOAT => u32, stride => i32, floats[2..].as_ptr() => *const f32));
        // OpenGL lets a driver shade quads from their last vertex in both conventions.
        let mut quads_follow = 0;
        call!(glGetIntegerv(QUADS_FOLLOW_CONVENTION => u32, &mut quads_follow => &mut i32));
        println!("quads follow the convention: {}", quads_follow != 0);

        let mut pictures = Vec::new();
        for drawing in drawings {
            let mut runs = drawing.runs.clone();
            if drawing.vertex == First && quads_follow == 0 {
                runs.iter_mut()
                    .for_each(|run| *run = first_as_last(drawing.topology, run));
            }
            let (indices, side) = (runs.join(&MARKER), SIZE as i32);
            let mut pixels = vec![0; SIZE * SIZE];
            call!(glProvokingVertex(FIRST_VERTEX_CONVENTION + u32::from(drawing.vertex == Last) => u32));
            call!(glClear(COLOR_BUFFER_BIT => u32));
            call!(glDrawElements(drawing.mode => u32, indices.len() as i32 => i32, UNSIGNED_SHORT => u32, indices.as_ptr() => *const u16));
            call!(glReadPixels(0 => i32, 0 => i32, side => i32, side => i32, RGBA => u32, UNSIGNED_BYTE => u32, pixels.as_mut_ptr() => *mut u32));
            assert_eq!(call!(glGetError() -> u32), 0);
            pictures.push(pixels.rchunks(SIZE).flatten().copied().collect());
        }
        make_current(null(), null());
        call!(eglDestroyContext(display => Handle, context => Handle) -> u32);
        call!(eglDestroySurface(display => Handle, surface => Handle) -> u32);
        pictures
    }
}

const SHADER: &str = "
struct Point { @builtin(position) position: vec4f, @location(0) @interpolate(flat) colour: vec4f }
@vertex fn vertex(@location(0) position: vec2f, @location(1) colour: vec4f) -> Point {
    return Point(vec4f(position, 0, 1), colour);
}
@fragment fn fragment(point: Point) -> @location(0) vec4f { return point.colour; }";

/// From a slice, and from a buffer.
fn draw(
    rig: &Rig,
    vertices: &[Vertex],
    drawing: &Drawing,
    fallback: Fallback,
) -> [(Route, Vec<u32>); 2] {
    let add = wgpu::BlendComponent {
        src_factor: wgpu::BlendFactor::One,
        dst_factor: wgpu::BlendFactor::One,
        operation: wgpu::BlendOperation::Add,
    };
    let format = wgpu::TextureFormat::Rgba8Unorm;
    let targets = [Some(wgpu::ColorTargetState {
        blend: Some(wgpu::BlendState {
            color: add,
            alpha: add,
        }),
        ..format.into()
    })];
    let attributes = wgpu::vertex_attr_array![0 => Float32x2, 1 => Float32x4];
    let buffers = gpu::slots([wgpu::VertexBufferLayout {
        array_stride: size_of::<Vertex>() as u64,
        step_mode: wgpu::VertexStepMode::Vertex,
        attributes: &attributes,
    }]);
    let module = rig.shader(SHADER);
    let mut desc = gpu::descriptor(&module, None, &targets);
    desc.vertex.buffers = &buffers;
    desc.primitive.cull_mode = Some(wgpu::Face::Back);
    let assembly =
        Assembly::new(drawing.topology, Restart::On).with_provoking_vertex(drawing.vertex);
    let options = PortableOptions::new(IndexFormat::Uint16).with_fallback(fallback);
    let pipeline =
        restart::create_portable_pipeline(&rig.device, &desc, &assembly, &options).unwrap();

    let slice = drawing.runs.join(&MARKER);
    let (buffer, count) = (
        &rig.buffer(&slice, Usages::INDEX | Usages::STORAGE),
        slice.len() as u32,
    );
    let (vertices, draws) = (
        rig.buffer(vertices, Usages::VERTEX),
        [Draw::new(0..count, 0, 0..1)],
    );
    [
        Indices::Uint16(&slice),
        Indices::Buffer {
            buffer,
            offset: 0,
            count,
        },
    ]
    .map(|indices| {
        let (target, mut prepared) = (
            rig.target([SIZE as u32; 2], format),
            restart::Prepared::default(),
        );
        rig.submit(|encoder| {
            let batch = Batch::new(indices, Draws::Direct(&draws));
            prepared.prepare(encoder, &pipeline, &batch).unwrap();
            let mut pass =
                gpu::begin_pass(encoder, &gpu::view(&target), wgpu::Color::TRANSPARENT, None);
            pass.set_vertex_buffer(0, vertices.slice(..));
            prepared.draw(&mut pass);
        });
        (prepared.route(), rig.read_texture(&target))
    })
}

#[test]
fn flat_shaded_and_culled_pictures_are_those_of_opengl() {
    // wgpu ends the display, which is ours too, with its last instance.
    let on_opengl = Rig::stock(gl_adapter());
    let mut random = fastrand::Rng::with_seed(22);
    let (vertices, mut drawings) = (vertices(&mut random), Vec::new());
    for (topology, mode) in MODES {
        let runs = runs(&mut random, topology);
        drawings.extend([First, Last].map(|vertex| Drawing {
            topology,
            mode,
            vertex,
            runs: runs.clone(),
        }));
    }
    let expected = draw_with_opengl(&vertices, &drawings);
    for ((topology, _), [first, last]) in MODES.into_iter().zip(expected.as_chunks().0) {
        assert!(first.iter().filter(|&&pixel| pixel != 0).count() > 2000);
        assert_eq!(first == last, topology == Topology::Polygon, "{topology:?}");
    }

    let on_vulkan = Rig::lavapipe();
    for (drawing, expected) in drawings.iter().zip(&expected) {
        let (topology, vertex) = (drawing.topology, drawing.vertex);
        for (name, rig, fallback, is_native) in [
            ("Vulkan", &on_vulkan, Fallback::Allow, drawing.mode < 7),
            ("Vulkan", &on_vulkan, Fallback::Force, false),
            ("OpenGL", &on_opengl, Fallback::Allow, false),
        ] {
            let routes = if is_native {
                [Route::Native; 2]
            } else {
                [Route::Cpu, Route::Gpu]
            };
            for ((route, picture), wanted) in draw(rig, &vertices, drawing, fallback)
                .into_iter()
                .zip(routes)
            {
                let differing = picture.iter().zip(expected).filter(|(a, b)| a != b).count();
                assert_eq!(
                    (route, differing),
                    (wanted, 0),
                    "{topology:?} {vertex:?} on {name}, {fallback:?}"
                );
            }
        }
    }
}
