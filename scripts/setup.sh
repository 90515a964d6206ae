# shellcheck shell=bash
# Sourced by the other scripts: finds or installs drivers and tools, and selects them.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/wgpu-restart
chromium=$cache/chromium
# shellcheck source=scripts/trixie.sh
. "$(dirname "${BASH_SOURCE[0]}")/trixie.sh"

say() { echo "wgpu-restart: $*" >&2; }

step() { say "$1, at $SECONDS s"; }

fail() {
    say "$@"
    exit 1
}

is_debian() { grep -qsx 'ID=debian' /etc/os-release; }

as_root() {
    if [ "$(id -u)" -eq 0 ]; then
        "$@"
    else
        command -v sudo >/dev/null || fail "sudo is missing; run this as root: $*"
        sudo "$@"
    fi
}

update_lists() {
    [ -n "${lists_are_fresh:-}" ] || as_root apt-get update -qq >&2 || fail "could not update the package lists"
    lists_are_fresh=1
}

# Installs the Debian packages that are missing. Elsewhere it does nothing.
install_packages() {
    is_debian || return 0
    local package missing=()
    for package in "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    say "installing ${missing[*]}"
    update_lists
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null ||
        fail "could not install ${missing[*]}"
}

# Takes pairs of a command and its Debian package.
need_commands() {
    local packages=() commands=() command
    while [ $# -gt 0 ]; do
        command -v "$1" >/dev/null || { commands+=("$1") && packages+=("$2"); }
        shift 2
    done
    [ ${#commands[@]} -gt 0 ] || return 0
    install_packages "${packages[@]}"
    for command in "${commands[@]}"; do
        command -v "$command" >/dev/null || fail "$command is missing; install it with your package manager"
    done
}

need_rust() {
    command -v cargo >/dev/null ||
        fail "cargo is not on PATH; install Rust 1.95 or later from https://rustup.rs, and run this without sudo"
    # One benchmark's baseline is C++, and Cargo builds it for all examples and tests.
    need_commands cc gcc c++ g++
}

# Puts exactly this version of Rust first on PATH: rustup's if it has that, or else conda-forge's.
use_rust() {
    local prefix=$cache/rust-$1
    if command -v rustup >/dev/null && rustup toolchain list | grep -q "^$1[.-]"; then
        prefix=$(rustup run "$(rustup toolchain list | grep -om 1 "^$1[.-][^ ]*")" rustc --print sysroot)
    elif [ ! -x "$prefix/bin/rustc" ]; then
        command -v micromamba >/dev/null || fail "Rust $1 is missing; run \`rustup toolchain install $1\`"
        micromamba create -qy -p "$prefix" -c conda-forge "rust=$1" >&2 || fail "could not install Rust $1"
    fi
    export PATH=$prefix/bin:$PATH
    rustc --version | grep -qF " $1." || fail "$prefix does not hold Rust $1"
}

need_window_system() {
    need_commands xvfb-run xvfb xauth xauth
    install_packages libx11-xcb1 libxcursor1 libxi6 libxkbcommon-x11-0 libxrandr2
}

# Debian ships SwiftShader and a current validation layer only with Chromium. This unpacks the two.
unpack_chromium() {
    [ ! -d "$chromium" ] || return 0
    say "unpacking SwiftShader and the validation layer from chromium-common into $chromium"
    update_lists
    mkdir -p "$cache"
    local work
    work=$(mktemp -d "$cache/download.XXXXXX")
    # Callers may run this where `set -e` has no effect, and half a directory must not be kept.
    (cd "$work" && apt-get download -qq chromium-common >&2 && dpkg-deb -x ./*.deb package) ||
        fail "could not download chromium-common"
    mkdir -p "$work/ready/layers"
    mv "$work"/package/usr/lib/chromium/{libVkLayer_khronos_validation.so,libvk_swiftshader.so} "$work/ready" ||
        fail "chromium-common no longer holds SwiftShader and the validation layer"
    cat >"$work/ready/swiftshader.json" <<JSON
{"file_format_version": "1.0.0", "ICD": {"library_path": "./libvk_swiftshader.so", "api_version": "1.3.0"}}
JSON
    cat >"$work/ready/layers/validation.json" <<JSON
{"file_format_version": "1.2.0", "layer": {
  "name": "VK_LAYER_KHRONOS_validation", "type": "GLOBAL", "description": "Validation",
  "library_path": "../libVkLayer_khronos_validation.so",
  "api_version": "1.4.0", "implementation_version": "1",
  "instance_extensions": [
    {"name": "VK_EXT_debug_utils", "spec_version": "2"},
    {"name": "VK_EXT_validation_features", "spec_version": "6"},
    {"name": "VK_EXT_layer_settings", "spec_version": "2"}]}}
JSON
    mv -T "$work/ready" "$chromium" || [ -d "$chromium" ]
    rm -rf "$work"
}

# Prints the first file that matches a pattern among the system's Vulkan manifests.
system_manifest() {
    local directory directories
    IFS=: read -ra directories <<<"${XDG_DATA_DIRS:-/usr/local/share:/usr/share}:/etc:${VULKAN_SDK:-}/share"
    for directory in "${directories[@]}"; do
        compgen -G "$directory/vulkan/$1" | head -n 1 | grep . && return 0
    done
    return 1
}

# Prints the manifest of a driver.
driver_manifest() {
    case $1 in
    lavapipe)
        install_packages libvulkan1 mesa-vulkan-drivers
        system_manifest "icd.d/lvp_icd.$(uname -m).json" || system_manifest 'icd.d/lvp_icd*.json' ||
            fail "lavapipe is missing; install Mesa's Vulkan drivers"
        ;;
    swiftshader)
        if is_debian; then
            install_packages libvulkan1
            unpack_chromium
            echo "$chromium/swiftshader.json"
        else
            system_manifest 'icd.d/*swiftshader*.json' ||
                fail "SwiftShader is missing; install it with its manifest in vulkan/icd.d"
        fi
        ;;
    lavapipe-new | radv | nvk | turnip | honeykrisp)
        need_new_mesa
        local -A names=([lavapipe-new]=lvp [radv]=radeon [nvk]=nouveau [turnip]=freedreno [honeykrisp]=asahi)
        echo "$trixie/usr/share/vulkan/icd.d/${names[$1]}_icd.json"
        ;;
    *) fail "unknown driver '$1'; choose lavapipe, swiftshader, lavapipe-new, radv, nvk, turnip, honeykrisp or dx12" ;;
    esac
}

# Makes the named drivers the only ones.
use_drivers() {
    local driver manifest manifests=
    for driver in "$@"; do
        manifest=$(driver_manifest "$driver") || exit 1
        manifests=$manifests${manifests:+:}$manifest
    done
    export VK_ICD_FILENAMES=$manifests VK_DRIVER_FILES=$manifests
    # Mesa's layer for choosing a GPU looks for a display, and complains where there is none.
    export NODEVICE_SELECT=1
    export LIBGL_ALWAYS_SOFTWARE=1
}

# Sets the array `launcher` to what must stand before a program, for it to run on a driver.
choose_launcher() {
    launcher=()
    # Before what the bash of macOS lacks.
    case $1 in lavapipe | swiftshader) return ;; esac
    local -A kernels=([radv]=amdgpu [nvk]=nouveau [turnip]=freedreno [honeykrisp]=asahi)
    launcher=("$trixie_loader" --library-path "$trixie_libraries")
    [ -n "${kernels[$1]:-}" ] || return 0
    launcher+=(--preload "$trixie_libraries/lib${kernels[$1]}_noop_drm_shim.so")
    # A stand-in kernel runs nothing, so the layer takes submitted work for pending for ever.
    local pending=(
        VUID-VkSubmitInfo-pSignalSemaphores-03242 VUID-vkBeginCommandBuffer-commandBuffer-00049
        VUID-vkDestroyFramebuffer-framebuffer-00892 VUID-vkQueueSubmit-pCommandBuffers-00071
        VUID-vkResetCommandPool-commandPool-00040
    )
    VK_KHRONOS_VALIDATION_MESSAGE_ID_FILTER=$(IFS=, && echo "${pending[*]}")
    export VK_KHRONOS_VALIDATION_MESSAGE_ID_FILTER
}

# Turns on the validation layer, with synchronization checks that see what shaders access.
use_validation() {
    if is_debian; then
        unpack_chromium
        export VK_LAYER_PATH=$chromium/layers
    elif [ -z "${VK_LAYER_PATH:-}" ] && ! system_manifest 'explicit_layer.d/*khronos_validation.json' >/dev/null; then
        fail "the Vulkan validation layer is missing; install it, or the Vulkan SDK"
    fi
    export WGPU_VALIDATION=1 WGPU_DEBUG=1
    export VK_KHRONOS_VALIDATION_ENABLE_MESSAGE_LIMIT=false VK_KHRONOS_VALIDATION_VALIDATE_SYNC=true
    export VK_KHRONOS_VALIDATION_SYNCVAL_SHADER_ACCESSES_HEURISTIC=true
}
