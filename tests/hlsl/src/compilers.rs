//! Microsoft's two compilers of HLSL.

use std::ffi::CString;

use windows::Win32::Graphics::Direct3D::{Dxc, Fxc, ID3DInclude};
use windows::core::{HSTRING, PCSTR, PCWSTR};

/// Takes the source, the entry point, and `vs`, `ps` or `cs`. An error has the compiler's messages.
type Compile = fn(&str, &str, &str) -> Result<(), String>;

pub const ALL: [(&str, Compile); 2] = [("FXC", fxc), ("DXC", dxc)];

/// # Safety
///
/// `start` points to `length` bytes.
unsafe fn text(start: *mut std::ffi::c_void, length: usize) -> String {
    // SAFETY: by the caller.
    let bytes = unsafe { std::slice::from_raw_parts(start.cast(), length) };
    String::from_utf8_lossy(bytes).replace('\0', "")
}

fn fxc(source: &str, entry_point: &str, stage: &str) -> Result<(), String> {
    let [entry_point, profile] =
        [entry_point, &format!("{stage}_5_1")].map(|name| CString::new(name).unwrap());
    let (mut code, mut messages) = (None, None);
    // SAFETY: the strings outlive the call, and a blob holds as many bytes as it says.
    unsafe {
        let result = Fxc::D3DCompile(
            source.as_ptr().cast(),
            source.len(),
            PCSTR::null(),
            None,
            None::<&ID3DInclude>,
            PCSTR(entry_point.as_ptr().cast()),
            PCSTR(profile.as_ptr().cast()),
            Fxc::D3DCOMPILE_ENABLE_STRICTNESS,
            0,
            &mut code,
            Some(&mut messages),
        );
        result.map_err(|error| match messages {
            Some(blob) => text(blob.GetBufferPointer(), blob.GetBufferSize()),
            None => error.to_string(),
        })
    }
}

fn dxc(source: &str, entry_point: &str, stage: &str) -> Result<(), String> {
    let options = format!("-E {entry_point} -T {stage}_6_0 -HV 2018 -Ges -no-warnings");
    let options: Vec<HSTRING> = options.split(' ').map(HSTRING::from).collect();
    let options: Vec<PCWSTR> = options.iter().map(|word| PCWSTR(word.as_ptr())).collect();
    let buffer = Dxc::DxcBuffer {
        Ptr: source.as_ptr().cast(),
        Size: source.len(),
        Encoding: Dxc::DXC_CP_UTF8.0,
    };
    // SAFETY: the strings outlive the call, and a blob holds as many bytes as it says.
    let compile = || unsafe {
        let compiler: Dxc::IDxcCompiler3 = Dxc::DxcCreateInstance(&Dxc::CLSID_DxcCompiler)?;
        let result: Dxc::IDxcResult = compiler.Compile(&buffer, Some(&options), None)?;
        windows::core::Result::Ok(if result.GetStatus()?.is_ok() {
            Ok(())
        } else {
            let blob = result.GetErrorBuffer()?;
            Err(text(blob.GetBufferPointer(), blob.GetBufferSize()))
        })
    };
    compile().map_err(|error| error.to_string())?
}
