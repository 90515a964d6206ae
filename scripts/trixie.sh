# shellcheck shell=bash
# Sourced by setup.sh: current Mesa and a current Rust, from Debian 13 and its backports.
# They are unpacked into the cache, which needs no root and changes nothing on the host.

trixie=${cache:?}/trixie
trixie_libraries=$trixie/usr/lib/x86_64-linux-gnu
trixie_loader=$trixie_libraries/ld-linux-x86-64.so.2

# apt, with lists and downloads of its own, on the mirror that the host uses.
trixie_apt() {
    local state=$cache/trixie-apt mirror
    if [ ! -e "$state/apt.conf" ]; then
        update_lists
        # shellcheck disable=SC2016 # The field is apt's.
        mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sort -u | head -n 1)
        [ -n "$mirror" ] || fail "apt has no Debian mirror; add one to its sources"
        mkdir -p "$state"/{lists/partial,archives/partial,none}
        printf "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror %s main\n" \
            trixie trixie-backports >"$state/sources.list"
        touch "$state/status"
        cat >"$state/apt.conf" <<CONF
Dir::Etc { SourceList "$state/sources.list"; SourceParts "$state/none"; PreferencesParts "$state/none"; };
Dir::State { Lists "$state/lists"; Status "$state/status"; };
Dir::Cache "$state";
APT::Sandbox::User "$(id -un)";
Debug::NoLocking "true";
CONF
    fi
    apt-get -qq -c "$state/apt.conf" "$@" >&2
}

can_unpack() { is_debian && [ "$(uname -m)" = x86_64 ]; }

download_with_dependencies() { trixie_apt install -y --download-only --no-install-recommends -t trixie-backports "$@"; }

download_alone() { (cd "$cache/trixie-apt/archives" && trixie_apt download "$@"); }

# Takes a name for the set, and its packages. Their dependencies come along, unless `--alone` is first.
unpack_from_trixie() {
    local download=download_with_dependencies
    [ "$1" != --alone ] || { download=download_alone && shift; }
    local done=$trixie/.has-$1 package link
    [ ! -e "$done" ] || return 0
    can_unpack || fail "${*:2} come from Debian's packages, and need Debian on x86-64"
    say "unpacking ${*:2} from Debian 13 into $trixie"
    mkdir -p "$trixie"
    { trixie_apt update && $download "${@:2}"; } || fail "could not download ${*:2}"
    for package in "$cache"/trixie-apt/archives/*.deb; do
        # A program may be running from the files of an earlier set.
        dpkg-deb --fsys-tarfile "$package" | tar -x --skip-old-files -C "$trixie" || fail "could not unpack $package"
        rm "$package"
    done
    # These would lead to the host's files.
    while IFS= read -rd '' link; do
        ln -srfn "$trixie$(readlink "$link")" "$link"
    done < <(find "$trixie" -type l -lname '/*' -print0)
    touch "$done"
}

# An unpacked program needs the C library that came with it.
adapt_to_trixie() {
    need_commands patchelf patchelf
    patchelf --set-interpreter "$trixie_loader" --force-rpath --set-rpath "$trixie_libraries:$trixie/usr/lib" \
        "$(realpath "$1")" || fail "could not adapt $1; delete $trixie, and run this again"
}

need_new_mesa() { unpack_from_trixie mesa mesa-vulkan-drivers mesa-drm-shim libstdc++6; }

# Puts Debian's newest Rust first on PATH. It has the wasm target, and the sources for the others.
# Takes what to run in its place on other systems.
use_new_rust() {
    local bin=$trixie/rust-bin program
    can_unpack || fail "this needs more than your Rust has; run \`$1\`"
    unpack_from_trixie rust rustc cargo rust-clippy rust-src libstd-rust-dev-wasm32 lld
    mkdir -p "$bin"
    # LLVM has a search path of its own, which takes the place of the programs'.
    [ -L "$trixie/usr/lib/lib" ] || ln -s x86_64-linux-gnu "$trixie/usr/lib/lib"
    for program in cargo cargo-clippy clippy-driver rustc rustdoc wasm-ld; do
        # The shell passes over a broken link, and would silently run the host's program.
        [ ! -x "$bin/$program" ] || continue
        adapt_to_trixie "$trixie/usr/bin/$program"
        # Relative, as unpacking a later set rewrites absolute links.
        ln -sfn "../usr/bin/$program" "$bin/$program"
    done
    export PATH=$bin:$PATH CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER=wasm-ld
}

# Keeps the user's own Rust if it has this version, and this target if one is given.
need_rust_for() {
    need_rust
    if ! printf '%s\n' "$1" "$(rustc --version | cut -d ' ' -f 2)" | sort -CV; then
        use_new_rust "rustup update"
    elif [ $# -gt 1 ] && [ ! -d "$(rustc --print target-libdir --target "$2")" ]; then
        use_new_rust "rustup target add $2"
    fi
}
