# What the library's own sources, and the tests of its insides, compile with.
add_library(rastrum_insides INTERFACE)
target_include_directories(rastrum_insides INTERFACE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/kernels)
target_link_libraries(rastrum_insides INTERFACE glm::glm)

add_library(rastrum_host_kernels OBJECT
  runtime/backend.cpp runtime/memory.cpp runtime/parallel.cpp runtime/passes.cpp runtime/workbench.cpp
  prepare/crease.cpp prepare/extent.cpp prepare/labels.cpp prepare/lens_cells.cpp prepare/meshlets.cpp prepare/mipmaps.cpp
  prepare/optics.cpp prepare/samples.cpp prepare/scene_data.cpp prepare/smooth_normals.cpp prepare/spatial_order.cpp
  prepare/srgb.cpp prepare/strips.cpp prepare/submeshes.cpp prepare/vertex_passes.cpp prepare/wedges.cpp prepare/weld.cpp
  cpu/backend.cpp cpu/bin.cpp cpu/bvh.cpp cpu/cutouts.cpp cpu/listed.cpp cpu/points.cpp cpu/resolve.cpp cpu/sample_pattern.cpp
  cpu/slabs.cpp cpu/taps.cpp cpu/tile.cpp cpu/tile_map.cpp
  gradients/host_runner.cpp gradients/pipeline.cpp gradients/cpu/pipeline.cpp gradients/cpu/pixels.cpp
  gradients/cpu/bin_sums.cpp gradients/cpu/raster.cpp gradients/cpu/twins.cpp
  reference/backend.cpp reference/raster.cpp reference/resolve.cpp)
target_link_libraries(rastrum_host_kernels PUBLIC rastrum_insides rastrum_dependency::tbb rastrum_dependency::highway)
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
set(rastrum_simd_sources cpu/cutouts.cpp cpu/listed.cpp cpu/points.cpp cpu/resolve.cpp cpu/slabs.cpp cpu/taps.cpp cpu/tile.cpp
  gradients/cpu/bin_sums.cpp gradients/cpu/pixels.cpp gradients/cpu/raster.cpp prepare/samples.cpp prepare/vertex_passes.cpp prepare/wedges.cpp)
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
set(rastrum_cuda_kernels clip.cu composite.cu cull.cu points.cu hiz.cu lens_cells.cu normals.cu raster.cu refit.cu resolve.cu scan.cu
  large.cu sweeps.cu gradient_sweeps.cu)
set(rastrum_cuda_host backend.cpp staging.cpp devices.cpp geometry.cpp device_scene.cpp lens.cpp moving_mesh.cpp
  pipeline.cpp resources.cpp schedule.cpp timeline.cpp workbench.cpp gradient_runner.cpp)
foreach(list rastrum_cuda_kernels rastrum_cuda_host)
  list(TRANSFORM ${list} PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/cuda/)
  set(${list} ${${list}} PARENT_SCOPE)
endforeach()

if(rastrum_has_cuda)
  add_library(rastrum_cuda STATIC ${rastrum_cuda_kernels} ${rastrum_cuda_host})
  target_compile_definitions(rastrum_cuda PRIVATE THRUST_FORCE_32_BIT_OFFSET_TYPE)
  target_link_libraries(rastrum_cuda PRIVATE CUDA::cudart_static)
else()
  add_library(rastrum_cuda STATIC cuda/absent.cpp)
endif()
target_link_libraries(rastrum_cuda PRIVATE rastrum_insides)
