# What the library's own sources, and the tests of its insides, compile with.
add_library(rastrum_insides INTERFACE)
target_include_directories(rastrum_insides INTERFACE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/kernels)
target_link_libraries(rastrum_insides INTERFACE glm::glm)

# A folder's sources are found by where they are: those in a cuda/ need the toolkit or the emulator.
file(GLOB_RECURSE rastrum_host_sources CONFIGURE_DEPENDS *.cpp)
file(GLOB_RECURSE rastrum_cuda_kernels CONFIGURE_DEPENDS *.cu)
file(GLOB rastrum_cuda_host CONFIGURE_DEPENDS */cuda/*.cpp)
list(REMOVE_ITEM rastrum_host_sources ${rastrum_cuda_host})
list(FILTER rastrum_cuda_host EXCLUDE REGEX "absent.cpp$")

add_library(rastrum_host_kernels OBJECT ${rastrum_host_sources})
target_link_libraries(rastrum_host_kernels PUBLIC rastrum_insides rastrum_dependency::tbb rastrum_dependency::highway
  rastrum_dependency::isal)
target_compile_options(rastrum_host_kernels PRIVATE ${rastrum_sanitized_optimization})
# The lane rules need vectors of a known size and at least four lanes.
target_compile_definitions(rastrum_host_kernels PUBLIC HWY_BROKEN_EMU128=0
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
# Every aarch64 has NEON, so there is nothing to choose. To choose, Highway 1.0 would mark its functions as needing AES,
# and GCC then cannot inline them into implicit constructors.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64)$")
  target_compile_definitions(rastrum_host_kernels PUBLIC HWY_COMPILE_ONLY_STATIC TOOLCHAIN_MISS_SYS_AUXV_H)
endif()
# Each of these includes itself once for each SIMD target.
set(rastrum_simd_sources geometry/packed/look_up.cpp geometry/slabs.cpp geometry/vertex_passes.cpp geometry/wedges.cpp raster/samples.cpp
  raster/cpu/cutouts.cpp raster/cpu/listed.cpp raster/cpu/points.cpp raster/cpu/tile.cpp shade/cpu/resolve.cpp
  lift/cpu/taps.cpp gradients/cpu/bin_sums.cpp gradients/cpu/pixels.cpp raster/cpu/clip_tiles.cpp)
set_source_files_properties(${rastrum_simd_sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# GCC would keep a struct of vectors in memory, and copy it in pieces from which no load can be forwarded.
set_property(SOURCE ${rastrum_simd_sources} APPEND PROPERTY COMPILE_OPTIONS
  "$<$<CXX_COMPILER_ID:GNU>:--param=sra-max-scalarization-size-Ospeed=2048>")
if(rastrum_sanitized_optimization)
  # The sanitized tests run little of these, and they are slow to optimise.
  set_property(SOURCE ${rastrum_simd_sources} APPEND PROPERTY COMPILE_OPTIONS -O0)
endif()
if(RASTRUM_NATIVE)
  set_property(SOURCE ${rastrum_simd_sources} APPEND PROPERTY COMPILE_OPTIONS -march=native -DHWY_COMPILE_ONLY_STATIC)
endif()

# The emulator compiles the same two lists.
set(rastrum_cuda_kernels ${rastrum_cuda_kernels} PARENT_SCOPE)
set(rastrum_cuda_host ${rastrum_cuda_host} PARENT_SCOPE)

if(rastrum_has_cuda)
  add_library(rastrum_cuda STATIC ${rastrum_cuda_kernels} ${rastrum_cuda_host})
  target_compile_definitions(rastrum_cuda PRIVATE THRUST_FORCE_32_BIT_OFFSET_TYPE)
  target_link_libraries(rastrum_cuda PRIVATE CUDA::cudart_static)
else()
  add_library(rastrum_cuda STATIC backends/cuda/absent.cpp)
endif()
target_link_libraries(rastrum_cuda PRIVATE rastrum_insides)
