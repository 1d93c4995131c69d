# shellcheck shell=bash
# Shared by every script: where things live, and how missing tools are fetched.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
tools=${REWRIGHT_TOOLS:-$root/.tools}
# rustup would otherwise fetch what rust-toolchain.toml lists, with no time limit.
export RUSTUP_AUTO_INSTALL=0
# The entry points promise their results under target/.
export CARGO_TARGET_DIR=$root/target

# A test holds over a thousand connections.
ulimit -Sn "$(ulimit -Hn)" 2>/dev/null || true

say() { printf 'rewright: %s\n' "$*" >&2; }
die() { say "$*"; exit 1; }
need() { command -v "$1" >/dev/null || die "$1 is needed $2"; }

# step WHAT COMMAND...: runs COMMAND in this shell, and says every 15 seconds that it is still at work.
step() {
  local what=$1 parent=$BASHPID ticker
  shift
  say "$what"
  (
    for ((seconds = 1; ; seconds++)); do
      sleep 1
      kill -0 "$parent" 2>/dev/null || exit 0
      ((seconds % 15)) || say "still $what ($seconds s)"
    done
  ) >/dev/null &
  ticker=$!
  "$@"
  kill "$ticker"
  wait "$ticker" || true
}

# install_once NAME COMMAND...: runs COMMAND with a scratch folder as its last argument and renames
# that to $tools/NAME, so that an interrupted or concurrent install leaves no half of one.
install_once() {
  local name=$1 scratch
  shift
  [ -d "$tools/$name" ] && return
  mkdir -p "$tools"
  scratch=$(mktemp -d "$tools/partial.XXXXXX")
  # A background job keeps `set -e` in force, which a command tested by `if` would lose.
  step "installing $name" "$@" "$scratch" >&2 &
  if ! wait $!; then
    rm -rf "$scratch"
    die "could not install $name"
  fi
  chmod 755 "$scratch"
  python3 -c 'import os, sys; os.rename(*sys.argv[1:])' "$scratch" "$tools/$name" 2>/dev/null || rm -rf "$scratch"
}

# Package lists of our own: they need no root and leave the system's alone.
apt_local() {
  local command=$1 state=$tools/apt
  shift
  local options=(-qq -o "Dir::State::Lists=$state/lists" -o "Dir::Cache=$state/cache" -o Debug::NoLocking=1
    -o "APT::Sandbox::User=$(id -un)")
  need apt-get "to download Debian packages"
  if [ -z "$(find "$state/fresh" -mmin -600 2>/dev/null)" ]; then
    mkdir -p "$state/lists/partial" "$state/cache/archives/partial"
    apt-get "${options[@]}" update >&2
    touch "$state/fresh"
  fi
  "$command" "${options[@]}" "$@"
}

# unpack_debs PACKAGE... FOLDER: the packages, and the libraries they need that this system lacks.
unpack_debs() {
  local folder=${!#} packages=("${@:1:$#-1}") missing deb
  mapfile -t missing < <(apt_local apt-get --simulate --no-install-recommends -o quiet=1 install "${packages[@]}" |
    awk '$1 == "Inst" && $2 ~ /^(lib|node-)/ && $3 !~ /^\[/ { print $2 }')
  mapfile -t packages < <(printf '%s\n' "${packages[@]}" "${missing[@]}" | sort -u)
  (cd "$folder" && apt_local apt-get download "${packages[@]}")
  for deb in "$folder"/*.deb; do
    dpkg -x "$deb" "$folder"
    rm "$deb"
  done
}

# use_debs COMMAND PACKAGE...: puts COMMAND on the PATH, from Debian's packages if it is not there.
use_debs() {
  local command=$1
  shift
  command -v "$command" >/dev/null && return
  install_once "$1" unpack_debs "$@"
  export PATH=$PATH:$tools/$1/usr/bin:$tools/$1/usr/sbin
  export LD_LIBRARY_PATH=${LD_LIBRARY_PATH:+$LD_LIBRARY_PATH:}$tools/$1/usr/lib/$HOSTTYPE-linux-gnu
}

# use_browser_libraries FOLDER: the libraries and fonts that were unpacked there. Without a font no page is laid out.
use_browser_libraries() {
  local libraries=lib/$HOSTTYPE-linux-gnu
  grep -qsF "<dir>$1/" "$1/fonts.conf" ||
    echo "<fontconfig><dir>$1/usr/share/fonts</dir><cachedir>$1/cache</cachedir></fontconfig>" >"$1/fonts.conf"
  export FONTCONFIG_FILE=$1/fonts.conf
  export LD_LIBRARY_PATH=$1/usr/$libraries:$1/usr/$libraries/pulseaudio:$1/$libraries
}

# cargo_install ARGUMENT... FOLDER
cargo_install() {
  CARGO_TARGET_DIR=${!#}/build cargo install --debug --root "${!#}" "${@:1:$#-1}"
  rm -rf "${!#}/build"
}

# use_crate CRATE VERSION PROGRAM [OPTION...]: puts PROGRAM on the PATH, built from crates.io on first use.
use_crate() {
  install_once "$1-$2" cargo_install "$1@$2" --bin "${@:3}"
  export PATH=$tools/$1-$2/bin:$PATH
}

# pip_install REQUIREMENT... FOLDER
pip_install() {
  PIP_ROOT_USER_ACTION=ignore python3 -m pip install --quiet --target "${!#}" "${@:1:$#-1}"
}
