# shellcheck shell=bash disable=SC2154
# Gives native_cargo: cargo for the dynamic module, which is this machine's target without the command.

# native_cargo SUBCOMMAND ARGS...: sets $native_out to the folder that holds the profiles' output.
native_cargo() {
  local host
  host=$(rustc --print host-tuple)
  # shellcheck disable=SC2034
  native_out=$root/target/$host
  # With a named target, the flags leave the macros and the command's build alone.
  RUSTFLAGS="${RUSTFLAGS:-} --cfg native_module" cargo "$1" --locked --target "$host" --lib "${@:2}"
}

# build_native PROFILE FILE [RUSTC-OPTION...]
build_native() {
  # The library has a thread and thread-local values, so it must stay loaded after its last configuration.
  native_cargo rustc --profile "$1" --crate-type cdylib -- -C link-arg=-Wl,-z,nodelete "${@:3}"
  # Renamed into place, since writing to a library crashes an Envoy that has it loaded.
  mkdir -p "$(dirname "$2")"
  cp "$native_out/${1/#dev/debug}/librewright.so" "$2.$$"
  mv "$2.$$" "$2"
}
