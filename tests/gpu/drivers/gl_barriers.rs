//! The barriers that OpenGL gets. llvmpipe needs none, so they are read from its calls.

use std::cell::{Cell, RefCell};
use std::ffi::{CString, c_char, c_void};
use std::mem::transmute;

use restart::Prepared;
use wgpu::hal::{api::Gles, gles};

use crate::emulation::canvas::{CELLS, Canvas};
use crate::emulation::capturer::{Capturer, POSITIONS};
use crate::portable::drawing::{Batch, FORCED};
use crate::prelude::*;

const BUFFER_UPDATE_BARRIER_BIT: u32 = 0x200;

thread_local! {
    /// Those of `glMemoryBarrier`, `glDispatchCompute` and `glCopyBufferSubData`.
    static REAL: Cell<[usize; 3]> = const { Cell::new([0; 3]) };
    static IS_WRITING: Cell<bool> = const { Cell::new(false) };
    /// For each copy, whether a dispatch came before it with no barrier for copies in between.
    static COPIES: RefCell<Vec<bool>> = const { RefCell::new(Vec::new()) };
}

extern "system" fn memory_barrier(bits: u32) {
    IS_WRITING.set(IS_WRITING.get() && bits & BUFFER_UPDATE_BARRIER_BIT == 0);
    // SAFETY: this is that function's signature.
    unsafe { transmute::<usize, extern "system" fn(u32)>(REAL.get()[0])(bits) }
}

extern "system" fn dispatch_compute(x: u32, y: u32, z: u32) {
    IS_WRITING.set(true);
    // SAFETY: as above.
    unsafe { transmute::<usize, extern "system" fn(u32, u32, u32)>(REAL.get()[1])(x, y, z) }
}

extern "system" fn copy_buffer(read: u32, write: u32, from: isize, to: isize, size: isize) {
    type Copy = extern "system" fn(u32, u32, isize, isize, isize);
    COPIES.with_borrow_mut(|copies| copies.push(IS_WRITING.get()));
    // SAFETY: as above.
    unsafe { transmute::<usize, Copy>(REAL.get()[2])(read, write, from, to, size) }
}

#[test]
fn no_copy_of_totals_or_counts_can_overtake_a_shader() {
    let owner = gl_adapter();
    // SAFETY: the adapter is only read, and its context stays current until all else is dropped.
    let raw = unsafe { owner.as_hal::<Gles>() }.unwrap();
    let _current = raw.adapter_context().lock();
    // SAFETY: the system's EGL is trusted, and each hook has its name's signature.
    let exposed = unsafe {
        let egl = libloading::Library::new("libEGL.so.1").unwrap();
        let find = *egl
            .get::<extern "system" fn(*const c_char) -> usize>(b"eglGetProcAddress")
            .unwrap();
        let real = |name: &str| find(CString::new(name).unwrap().as_ptr());
        REAL.set(
            [
                "glMemoryBarrier",
                "glDispatchCompute",
                "glCopyBufferSubData",
            ]
            .map(real),
        );
        let load = |name: &str| match name {
            "glMemoryBarrier" => memory_barrier as *const c_void,
            "glDispatchCompute" => dispatch_compute as *const c_void,
            "glCopyBufferSubData" => copy_buffer as *const c_void,
            _ => real(name) as *const c_void,
        };
        gles::Adapter::new_external(load, Default::default()).unwrap()
    };
    // SAFETY: an external adapter belongs to no instance.
    let adapter = unsafe { gpu::instance(wgpu::Backends::GL).create_adapter_from_hal(exposed) };
    let rig = Rig::stock(adapter);

    let canvas = Canvas::new(&rig, CELLS, &[[3f32; 4]; 128]);
    let (pipeline, mut prepared) = (
        canvas.create(2, |stages| stages, FORCED).unwrap(),
        Prepared::default(),
    );
    let draws = [Draw::new(0..2, 0, 0..1)];
    for _ in 0..2 {
        canvas
            .prepare(
                &mut prepared,
                &pipeline,
                Batch::new(Indices::None, Draws::Direct(&draws)),
            )
            .unwrap();
    }
    let source = CELLS.replace("var<uniform>", "var<storage>");
    let mut capturer =
        Capturer::new(&rig, 2, Tessellation::new(&source), (16, &POSITIONS)).unwrap();
    let (groups, jobs) = (
        [capturer.group(&[[3f32; 4]; 128])],
        [CaptureJob::new(draws[0], 0..16, 0..54)],
    );
    let mesh = capturer.run(&groups, Indices::None, &jobs, ([64, 54], false));
    assert_eq!(mesh.counts, [[16, 54, 16, 54]]);
    let copies = COPIES.take();
    assert!(copies.len() > 8 && !copies.contains(&true), "{copies:?}");
}
