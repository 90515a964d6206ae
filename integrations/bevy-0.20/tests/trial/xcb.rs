//! Debian's SwiftShader presents only through XCB, and winit gives Xlib handles.

use std::ffi::{c_char, c_int, c_void};
use std::ptr::{NonNull, null, null_mut};

use bevy::prelude::*;
use bevy::window::RawHandleWrapper;
use raw_window_handle::{RawWindowHandle, XcbDisplayHandle, XcbWindowHandle};

pub fn convert_handles(mut windows: Query<&mut RawHandleWrapper>) -> Result {
    for mut handles in &mut windows {
        if let RawWindowHandle::Xlib(xlib) = handles.get_window_handle() {
            let window = XcbWindowHandle::new(u32::try_from(xlib.window)?.try_into()?);
            let display = XcbDisplayHandle::new(Some(connect().ok_or("XCB is missing")?), 0);
            // SAFETY: the window is the same one, and the connection is never closed.
            unsafe {
                handles.set_window_handle(window.into());
                handles.set_display_handle(display.into());
            }
        }
    }
    Ok(())
}

fn connect() -> Option<NonNull<c_void>> {
    type Connect = unsafe extern "C" fn(*const c_char, *mut c_int) -> *mut c_void;
    // SAFETY: that is the signature of `xcb_connect`, and both of its arguments may be null.
    unsafe {
        let library = NonNull::new(libc::dlopen(c"libxcb.so.1".as_ptr(), libc::RTLD_NOW))?;
        let symbol = NonNull::new(libc::dlsym(library.as_ptr(), c"xcb_connect".as_ptr()))?;
        let connect = std::mem::transmute::<NonNull<c_void>, Connect>(symbol);
        NonNull::new(connect(null(), null_mut()))
    }
}
