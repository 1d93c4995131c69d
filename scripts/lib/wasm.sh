# shellcheck shell=bash disable=SC2154
# Gives wasm_cargo: cargo for a wasm target, whether or not rustup can supply that target.

has_target() { [ -d "$(rustc --print sysroot)/lib/rustlib/$1/lib" ]; }

# rustup is asked once for each target: where it cannot reach its server, it hangs.
# REWRIGHT_DEBIAN_RUST=1 takes the other route in any case.
rustup_gives() {
  [ -n "${REWRIGHT_DEBIAN_RUST:-}" ] && return 1
  has_target "$1" && return
  [ -e "$tools/no-rustup-$1" ] && return 1
  say "the $1 target is missing: asking rustup, for at most ${RUSTUP_SECONDS:-45} seconds"
  timeout "${RUSTUP_SECONDS:-45}" rustup target add "$1" >&2 && return
  say "rustup did not deliver: building the standard library from Debian's Rust sources instead"
  mkdir -p "$tools"
  touch "$tools/no-rustup-$1"
  return 1
}

# wasm_cargo TARGET SUBCOMMAND ARGS...: sets $wasm_out to the folder that holds the profiles' output.
wasm_cargo() {
  local target=$1 subcommand=$2 debian=$tools/rust variable flags
  shift 2
  if rustup_gives "$target"; then
    wasm_out=$root/target/$target
    cargo "$subcommand" --locked --target "$target" "$@"
    return
  fi
  install_once rust unpack_debs rustc-web rust-web-clippy libstd-rust-web-dev rust-web-src wasi-libc
  variable=CARGO_TARGET_$(tr 'a-z-' 'A-Z_' <<<"$target")
  flags="--sysroot $debian/usr"
  [ "$target" = wasm32-wasip1 ] && flags+=" -Clink-self-contained=no -L$debian/usr/lib/wasm32-wasi"
  local cargo=("$(rustup which cargo 2>/dev/null || command -v cargo)")
  [ "$subcommand" = clippy ] && cargo=("CARGO=${cargo[0]}" "$debian/usr/bin/cargo-clippy")
  # A folder of its own, so that the two compilers do not rebuild each other's work.
  # shellcheck disable=SC2034
  wasm_out=$root/target/debian/$target
  env RUSTC="$debian/usr/bin/rustc" RUSTC_BOOTSTRAP=1 \
    LD_LIBRARY_PATH="$debian/usr/lib/$(uname -m)-linux-gnu:$debian/usr/lib" \
    "${variable}_LINKER=$(rustc --print sysroot)/lib/rustlib/$(rustc --print host-tuple)/bin/rust-lld" \
    "${variable}_RUSTFLAGS=$flags" \
    "${cargo[@]}" "$subcommand" --locked --target "$target" --target-dir "$root/target/debian" \
    -Zbuild-std=std,panic_abort "$@"
}
