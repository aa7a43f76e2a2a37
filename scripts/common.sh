# Sourced by the other scripts, which then run from the top of the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
root=$PWD

# The build folders are all one level down, so with relative paths they share their objects.
export CCACHE_BASEDIR=$root

step() { printf '\n== %s (at %d s)\n' "$1" "$SECONDS"; }

# configure FOLDER [OPTIONS]: with Ninja and ccache, unless the folder was set up another way before.
configure() {
  local folder=$1 first=()
  shift
  if [[ ! -f $folder/CMakeCache.txt ]]; then
    first=(-G Ninja)
    ! command -v ccache >/dev/null || first+=(-DCMAKE_{CXX,CUDA}_COMPILER_LAUNCHER=ccache)
  fi
  cmake -B "$folder" "${first[@]}" "$@" | { grep 'rastrum:' || true; }
}

build() { cmake --build "$@" --parallel "$(nproc)"; }
