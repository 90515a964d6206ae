#!/usr/bin/env bash
# Checks that scripts/trixie.sh leaves a usable Rust, whatever the cache held before. Small packages
# made here stand in for Debian's.
set -euo pipefail
cd "$(dirname "$0")/.."
XDG_CACHE_HOME=$(mktemp -d)
trap 'rm -rf "$XDG_CACHE_HOME"' EXIT
. scripts/setup.sh

if ! can_unpack; then
    say "skipped 1: only Debian on x86-64 unpacks packages"
    exit
fi
programs=(cargo cargo-clippy clippy-driver rustc rustdoc wasm-ld)

patchelf() { :; }

trixie_apt() {
    [ "$1" = install ] || return 0
    local root name=mesa program
    root=$(mktemp -d -p "$XDG_CACHE_HOME")
    mkdir -p "$root"/usr/{bin,lib} "$cache/trixie-apt/archives"
    mkdir -m 755 "$root/DEBIAN"
    if [[ " $* " == *" rustc "* ]]; then
        name=rust
        for program in "${programs[@]}"; do
            printf '#!/bin/sh\necho unpacked\n' >"$root/usr/lib/$program"
            chmod +x "$root/usr/lib/$program"
            ln -s "/usr/lib/$program" "$root/usr/bin"
        done
    fi
    printf '%s\n' "Package: $name" "Version: 1" "Architecture: all" "Maintainer: test" "Description: test" \
        >"$root/DEBIAN/control"
    dpkg-deb --root-owner-group --build "$root" "$cache/trixie-apt/archives" >/dev/null
}

break_a_link() { ln -sfn nowhere "$trixie/rust-bin/rustdoc"; }

expect_unpacked_rust() {
    local program
    for program in "${programs[@]}"; do
        [ "$("$program" --version)" = unpacked ] || fail "after $steps, $program is not the unpacked one"
    done
}

for steps in "need_new_mesa use_new_rust" "use_new_rust need_new_mesa" "use_new_rust break_a_link use_new_rust"; do
    rm -rf "$cache"
    (
        for step in $steps; do "$step" "nothing"; done
        expect_unpacked_rust
    )
done
say "passed: the unpacked Rust runs"
