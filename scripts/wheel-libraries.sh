# Sourced by build-wheel: compilers for glibc 2.28 in $tools, and all that the wheel links in $libraries.

from_conda() { [[ -d $1/conda-meta ]] || micromamba create --quiet --yes --override-channels -c conda-forge -p "$@"; }

step "Compilers and libraries from conda-forge"
export MAMBA_ROOT_PREFIX=$work/packages
# CUDA 12 runs on drivers from 525, where 13 needs 580. 12.8 was the first to know Blackwell.
from_conda "$tools" gxx_linux-64=12 sysroot_linux-64=2.28 cuda-nvcc=12.9 cuda-nvtx-dev=12.9
# Debian's libtiff would bring JBIG, which is under the GPL. Later builds of LERC need a newer libstdc++.
from_conda "$libraries" isa-l libtiff lerc=4.0.0=h27087fc_0 libwebp-base expat zlib glm=0.9.9.8
# auditwheel would count on the system's Expat, which slim containers lack. This leaves the static one.
rm -f "$libraries"/lib/libexpat.so*
export CC=$tools/bin/x86_64-conda-linux-gnu-gcc CXX=$tools/bin/x86_64-conda-linux-gnu-g++

# conda-forge lacks these, or has built them for a newer libstdc++ than RHEL 8's.
compiled=(onetbb highway meshoptimizer draco minizip tinygltf tinyexr assimp)
header_packages=(libstb-dev nlohmann-json3-dev libfast-float-dev libcli11-dev libutfcpp-dev)
sources=$work/sources

fetch_debian_sources() {
  mkdir -p "$sources/lists/partial"
  apt-get indextargets --format 'deb-src $(REPO_URI) $(RELEASE) $(COMPONENT)' 'Label: Debian' 'Created-By: Packages' |
    sort -u >"$sources/sources.list"
  local options=(-qq -o Dir::Etc::SourceList="$sources/sources.list" -o Dir::Etc::SourceParts=- -o APT::Sandbox::User=
    -o Dir::State::Lists="$sources/lists" -o Dir::Cache="$sources")
  apt-get "${options[@]}" update
  (cd "$sources" && apt-get "${options[@]}" source "${compiled[@]}" >/dev/null)
}

source_of() { find "$sources" -maxdepth 1 -type d -name "$1-*"; }

# with_cmake NAME [OPTIONS]
with_cmake() {
  cmake -S "$(source_of "$1")" -B "$sources/build/$1" -G Ninja --no-warn-unused-cli --log-level=ERROR -DCMAKE_BUILD_TYPE=Release \
    -DCMAKE_CXX_FLAGS_RELEASE="-O2 -DNDEBUG -w -ffp-contract=off" -DCMAKE_POSITION_INDEPENDENT_CODE=ON \
    -DBUILD_SHARED_LIBS=OFF -DBUILD_TESTING=OFF -DCMAKE_{PREFIX_PATH,INSTALL_PREFIX}="$libraries" \
    -DCMAKE_INSTALL_LIBDIR=lib -DCMAKE_CXX_COMPILER_LAUNCHER=ccache "${@:2}" >/dev/null
  build "$sources/build/$1" --target install >/dev/null
}

# of_files NAME COMPILER FILES...
of_files() {
  mkdir -p "$sources/build/$1"
  local folder=$(source_of "$1") files=("${@:3}")
  (cd "$sources/build/$1" && "$2" -O2 -DNDEBUG -w -ffp-contract=off -fPIC -DSTB_IMAGE{,_WRITE}_STATIC \
    -I"$libraries"/include{,/stb} -c "${files[@]/#/$folder/}" && ar rcs "$libraries/lib/lib$1.a" ./*.o)
}

if [[ ! -f $libraries/lib/libassimp.a ]]; then
  step "Libraries from Debian's sources"
  fetch_debian_sources
  ln -sf /usr/include/{stb,nlohmann,fast_float,CLI,utf8cpp/*,minizip,tiny_gltf.h,tinyexr.h} "$libraries/include"
  with_cmake onetbb -DTBB_TEST=OFF -DTBB_STRICT=OFF -DTBBMALLOC_BUILD=OFF -DTBB_DISABLE_HWLOC_AUTOMATIC_SEARCH=ON
  with_cmake highway -DHWY_ENABLE_{CONTRIB,EXAMPLES,TESTS}=OFF
  with_cmake meshoptimizer
  with_cmake draco
  of_files minizip "$CC" unzip.c ioapi.c
  of_files tinygltf "$CXX" tiny_gltf.cc
  of_files tinyexr "$CXX" tinyexr.cc
  with_cmake assimp -DASSIMP_{BUILD_TESTS,BUILD_ASSIMP_TOOLS,BUILD_ZLIB,WARNINGS_AS_ERRORS}=OFF -DASSIMP_NO_EXPORT=ON
fi

# copy_licences FOLDER FILES...: fails if there is none.
copy_licences() { mkdir -p "$1" && cp -L "${@:2}" "$1"; }

# Into a folder for each library.
gather_licences() {
  local name record folder
  for record in "$libraries"/conda-meta/*.json "$tools"/conda-meta/cuda-{cudart-static_,cccl_,nvtx-dev}*.json; do
    read -r name folder < <(.venv/bin/python -c "import json, sys
package = json.load(sys.stdin)
print(package['name'], package['extracted_package_dir'])" <"$record")
    [[ $name =~ ^(_openmp|libgcc|libgomp|libstdcxx) ]] || copy_licences "$1/$name" "$folder"/info/licenses/*
  done
  for name in "${compiled[@]}"; do copy_licences "$1/$name" "$(source_of "$name")/debian/copyright"; done
  for name in "${header_packages[@]}"; do copy_licences "$1/$name" "/usr/share/doc/$name/copyright"; done
  # Debian's files refer to these, and GCC's runtime is under the second with an exception.
  copy_licences "$1/common" /usr/share/common-licenses/{Apache-2.0,GPL-3}
  copy_licences "$1/gcc-runtime" "$(find "$tools/share/licenses" -name RUNTIME.LIBRARY.EXCEPTION -print -quit)"
  copy_licences "$1/nanobind" .venv/lib/*/site-packages/nanobind-*/licenses/LICENSE
  mkdir -p "$1/robin-map"
  sed '/\*\//q' .venv/lib/*/site-packages/nanobind/ext/robin_map/include/tsl/robin_map.h >"$1/robin-map/LICENSE"
}
