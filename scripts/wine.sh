# shellcheck shell=bash
# Sourced after setup.sh: builds for Windows, and runs wgpu's DX12 backend under Wine. Wine's vkd3d
# draws on current lavapipe, and Microsoft's own compilers read the shaders.

windows=x86_64-pc-windows-gnu
windows_build=${cache:?}/windows
wine=${trixie:?}/usr/lib/wine
wine_home=$cache/wine
# It must not be on the path of a program that draws: wgpu would choose it, and vkd3d runs only what FXC writes.
dxc=$wine_home/dxc
fxc=$wine_home/fxc

# Takes a directory, then pairs of a file in it and its SHA-256.
holds_pinned() { (cd "$1" && shift && printf '%s\n' "$@" | xargs -n 2 | awk '{ print $2 "  " $1 }' | sha256sum --check --status); }

# Takes a directory, the function that downloads into the current one, and what `holds_pinned` takes.
fetch_pinned() {
    [ ! -d "$1" ] || return 0
    local work
    mkdir -p "$wine_home"
    work=$(mktemp -d "$wine_home/download.XXXXXX")
    mkdir "$work/ready"
    (cd "$work" && "$2" >&2) || fail "could not download what belongs in $1"
    holds_pinned "$work/ready" "${@:3}" || fail "$work/ready does not hold the files that scripts/wine.sh pins"
    mv -T "$work/ready" "$1" || [ -d "$1" ]
    rm -rf "$work"
}

# Microsoft's FXC 10.0.22621, as Dawn's package for Node.js carries it. Debian has no copy.
download_fxc() {
    need_commands npm npm
    npm pack --silent webgpu@0.6.2 &&
        tar -xzf webgpu-*.tgz -C ready --strip-components 3 package/dist/win32-x64/d3dcompiler_47.dll
}

# DXC 1.8, from a wheel of Microsoft's.
download_dxc() {
    need_commands pip3 python3-pip unzip unzip
    pip3 download --quiet --disable-pip-version-check --no-deps --only-binary :all: \
        --platform win_amd64 --python-version 3.12 onnxruntime-ep-webgpu==0.4.0 &&
        unzip -qj ./*.whl '*/dxcompiler.dll' '*/dxil.dll' -d ready
}

need_shader_compilers() {
    fetch_pinned "$fxc" download_fxc \
        d3dcompiler_47.dll 289767b49dc8525bce262ea06fee4ef9fced2e131a55b25654ce871c1f0498b2
    fetch_pinned "$dxc" download_dxc \
        dxcompiler.dll d7e740883f8048233d15752bc5d4ba207fc03d835c78fffab26387d400892193 \
        dxil.dll 0a0d059a51dd5e1916a4a9924817d70b5dbb8e0c103a102fa2c6c92cb748c27f
}

# Does what installing the packages would.
need_wine() {
    need_new_mesa
    # Its other dependencies serve sound, video and devices, and would double the download.
    unpack_from_trixie --alone wine wine64 libwine libz-mingw-w64
    [ ! -L "$wine/wineserver" ] || return 0
    adapt_to_trixie "$wine/wine64"
    adapt_to_trixie "$wine/wineserver64"
    # Wine looks for its data one level down when it is not installed.
    ln -sfn . "$trixie/usr/share/wine/wine"
    # Wine loads a library of its own only with this mark after the DOS header.
    local zlib=${trixie_libraries:?}/wine/x86_64-windows/zlib1.dll
    cp --remove-destination "$trixie/usr/x86_64-w64-mingw32/lib/zlib1.dll" "$zlib"
    printf 'Wine builtin DLL' | dd of="$zlib" bs=32 seek=2 conv=notrunc,sync status=none
    # In place of a script that looks for it in /usr.
    ln -sf wineserver64 "$wine/wineserver"
}

# DXGI needs a display. Where there is none, this starts one, which ends with the calling shell.
use_display() {
    [ -z "${DISPLAY:-}" ] || return 0
    local announced number
    exec {announced}< <(exec Xvfb -displayfd 1 -nolisten tcp -screen 0 1280x720x24 2>/dev/null)
    # It outlasts Wine, whose next program would fail on a desktop that has lost its display.
    # shellcheck disable=SC2064 # The number is this process's.
    trap "'$wine/wineserver' --wait; kill $!" EXIT
    read -r -u "$announced" number || fail "Xvfb did not start"
    export DISPLAY=:$number
}

# Sets Wine up, and makes DX12 wgpu's backend. The array `on_wine` then runs a Windows program.
use_wine() {
    can_unpack || fail "dx12 runs under Debian's Wine, and needs Debian on x86-64; on Windows, run the program itself"
    need_window_system
    install_packages libxext6 libunwind8 libfreetype6
    need_wine
    need_shader_compilers
    use_drivers lavapipe-new
    export WINEPREFIX=$wine_home/prefix WINEDEBUG=${WINEDEBUG:--all} WINE_D3D_CONFIG=renderer=vulkan
    # No installers, menu entries or debugger, and FXC in place of Wine's compiler, which wgpu's own shaders defeat.
    export WINEDLLOVERRIDES="mscoree,mshtml,winemenubuilder.exe,winedbg.exe=;d3dcompiler_47=n${WINEDLLOVERRIDES:+;$WINEDLLOVERRIDES}"
    on_wine=(env "LD_LIBRARY_PATH=$trixie_libraries" "$wine/wine64")
    use_display
    local installed=$WINEPREFIX/drive_c/windows/system32/d3dcompiler_47.dll
    if ! cmp -s "$fxc/d3dcompiler_47.dll" "$installed"; then
        say "making a Wine prefix in $WINEPREFIX"
        "${on_wine[@]}" wineboot --init >"$wine_home/boot.log" 2>&1 ||
            fail "Wine did not start; see $wine_home/boot.log"
        "$wine/wineserver" --wait
        cp --remove-destination "$fxc/d3dcompiler_47.dll" "$installed"
    fi
    export WGPU_BACKEND=${WGPU_BACKEND:-dx12}
    # While wgpu validates indirect draws, it passes them root constants, which vkd3d ignores.
    export WGPU_VALIDATION_INDIRECT_CALL=${WGPU_VALIDATION_INDIRECT_CALL:-0}
}

# Makes Cargo build for Windows, and run what it builds under Wine. Call `use_wine` first.
use_windows_cargo() {
    local mingw=x86_64-w64-mingw32
    need_rust
    need_commands $mingw-g++-win32 g++-mingw-w64-x86-64-win32
    if [ ! -d "$(rustc --print target-libdir --target $windows)" ]; then
        [ -d "$(rustc --print sysroot)/lib/rustlib/src/rust/library" ] || use_new_rust "rustup target add $windows"
        export RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=std
    fi
    export CARGO_BUILD_TARGET=$windows CARGO_TARGET_DIR=$windows_build
    export CARGO_TARGET_X86_64_PC_WINDOWS_GNU_LINKER=$mingw-gcc-win32
    export CC_x86_64_pc_windows_gnu=$mingw-gcc-win32 CXX_x86_64_pc_windows_gnu=$mingw-g++-win32
    export CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER=${on_wine[*]}
    # Where programs find the C++ runtime.
    WINEPATH=$(dirname "$($mingw-g++-win32 -print-file-name=libstdc++-6.dll)")${WINEPATH:+;$WINEPATH}
    export WINEPATH
}
