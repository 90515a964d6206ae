# shellcheck shell=bash
# Sourced after setup.sh, from the checkout's root: builds the web pages in the cache.

wasm="wasm32-unknown-unknown"
need_rust_for 1.95 $wasm
export CARGO_TARGET_DIR=${cache:?}/web
export WASM_MODULES=$CARGO_TARGET_DIR/$wasm/debug
# For the report.
COMMIT=$(git describe --always --dirty 2>/dev/null || true)
export COMMIT
