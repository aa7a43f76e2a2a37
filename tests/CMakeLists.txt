# The fuzzers' entry point: with libFuzzer for a search, and with a plain main() to replay what was found.
add_executable(rastrum-fuzz fuzz/readers.cpp)
target_link_libraries(rastrum-fuzz PRIVATE rastrum_objects rastrum_cuda)
if(RASTRUM_FUZZ)
  target_link_options(rastrum-fuzz PRIVATE -fsanitize=fuzzer)
  return()
endif()
target_sources(rastrum-fuzz PRIVATE fuzz/replay.cpp)
target_compile_options(rastrum-fuzz PRIVATE ${rastrum_light_optimization})
file(GLOB readers RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/fuzz/corpus CONFIGURE_DEPENDS fuzz/corpus/[a-z]*)
foreach(reader ${readers})
  add_test(NAME corpus_${reader} COMMAND rastrum-fuzz ${CMAKE_CURRENT_SOURCE_DIR}/fuzz/corpus/${reader})
  set_tests_properties(corpus_${reader} PROPERTIES ENVIRONMENT RASTRUM_FUZZ_READER=${reader})
endforeach()

find_path(RASTRUM_THRUST_INCLUDE thrust/scan.h HINTS ${CUDAToolkit_INCLUDE_DIRS} /usr/local/cuda/include PATH_SUFFIXES cccl)
if(RASTRUM_THRUST_INCLUDE AND TARGET rastrum_dependency::fibers)
  add_subdirectory(emulator)
  add_executable(rastrum-emulated ${PROJECT_SOURCE_DIR}/src/cli/main.cpp)
  target_link_libraries(rastrum-emulated PRIVATE rastrum_cli rastrum_objects rastrum_cuda_emulated)
else()
  message(STATUS "rastrum: building without the emulator (libboost-context-dev, and Thrust from the CUDA toolkit or libthrust-dev)")
endif()

add_library(rastrum_support STATIC support/meshes.cpp)
target_include_directories(rastrum_support PUBLIC . ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(rastrum_support PUBLIC rastrum_insides)
if(TARGET rastrum_dependency::embree AND TARGET rastrum_dependency::osmesa)
  add_library(rastrum_peers STATIC support/embree.cpp support/llvmpipe.cpp)
  target_link_libraries(rastrum_peers PUBLIC rastrum_support PRIVATE rastrum_dependency::embree rastrum_dependency::osmesa)
endif()

if(TARGET rastrum_python AND TARGET rastrum_cuda_emulated)
  rastrum_python_package(rastrum_python_emulated ${CMAKE_CURRENT_BINARY_DIR}/python rastrum_cuda_emulated)
  target_sources(rastrum_python_emulated PRIVATE emulator/consumer.cpp)
endif()

if(TARGET rastrum-mpi)
  add_library(strict_mpi MODULE support/strict_mpi.cpp)
  target_link_libraries(strict_mpi PRIVATE MPI::MPI_C)
  target_compile_definitions(strict_mpi PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
  set_target_properties(strict_mpi PROPERTIES CXX_VISIBILITY_PRESET default)
endif()

# Users' programs, as they were written against each release. pytest runs them.
foreach(release 0.1 0.2 8475448 prepared-1)
  add_executable(release-${release} release/${release}/program.cpp)
  target_link_libraries(release-${release} PRIVATE rastrum::rastrum)
  target_compile_options(release-${release} PRIVATE -O0)
endforeach()

if(NOT TARGET GTest::gtest_main)
  message(STATUS "rastrum: building without the C++ tests (libgtest-dev)")
  return()
endif()
add_compile_options(${rastrum_light_optimization})

# One suite, linked once with the real CUDA back end and once with the emulated one.
add_library(rastrum_suite OBJECT raster/coverage_test.cpp support/every_backend.cpp shade/layers_test.cpp raster/same_bits_test.cpp shade/shading_test.cpp
  raster/disc_test.cpp lift/lift_test.cpp ops/ops_test.cpp raster/panorama_test.cpp shade/transparency_test.cpp
  prepare/drawing_test.cpp)
target_link_libraries(rastrum_suite PUBLIC rastrum_support rastrum_host_kernels GTest::gtest_main)

add_executable(rastrum-tests raster/large_test.cpp camera/projection_test.cpp io/isolation_test.cpp raster/lens_test.cpp raster/portable_test.cpp
  raster/transform_test.cpp prepare/file_test.cpp)
target_link_libraries(rastrum-tests PRIVATE rastrum_suite rastrum_objects rastrum_cuda)
if(TARGET rastrum_peers)
  target_sources(rastrum-tests PRIVATE raster/oracle_test.cpp)
  target_link_libraries(rastrum-tests PRIVATE rastrum_peers)
endif()
add_test(NAME native COMMAND rastrum-tests --gtest_brief=1 --gtest_filter=-Slow.*)
add_test(NAME slow COMMAND rastrum-tests --gtest_filter=Slow.*)
set_tests_properties(slow PROPERTIES LABELS slow)

if(TARGET rastrum_cuda_emulated)
  add_executable(rastrum-emulated-tests cuda/cuda_test.cpp cuda/hierarchy_test.cpp cuda/motion_test.cpp cuda/ops_test.cpp emulator/broken_kernels.cpp emulator/emulator_test.cpp)
  set_source_files_properties(emulator/broken_kernels.cpp PROPERTIES COMPILE_OPTIONS "${rastrum_hook_options}")
  target_link_libraries(rastrum-emulated-tests PRIVATE rastrum_suite rastrum_objects rastrum_cuda_emulated)
  # The emulator has one thread, so this is two tests. Its self-test is run with the command's report, by pytest.
  foreach(shard 0 1)
    add_test(NAME emulated_${shard} COMMAND rastrum-emulated-tests --gtest_brief=1 --gtest_filter=-*PassesTheSelfTest*)
    set_tests_properties(emulated_${shard} PROPERTIES ENVIRONMENT "GTEST_TOTAL_SHARDS=2;GTEST_SHARD_INDEX=${shard}")
  endforeach()
endif()
