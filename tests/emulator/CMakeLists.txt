# The CUDA back end's own sources, compiled as C++ against the emulator's headers.

add_compile_options(${rastrum_medium_optimization} ${rastrum_sanitized_optimization})

add_library(rastrum_emulator STATIC accesses.cpp machine.cpp memory.cpp streams.cpp threads.cpp)
target_include_directories(rastrum_emulator PUBLIC include .)
target_link_libraries(rastrum_emulator PRIVATE rastrum_dependency::fibers)

# Compiles sources as kernels. accesses.cpp says what the thread sanitizer's flag is for.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  set(rastrum_hook_options -fsanitize=thread --param=tsan-instrument-func-entry-exit=0)
  target_compile_definitions(rastrum_emulator PRIVATE EMULATOR_HOOKS=1)
else()
  target_compile_definitions(rastrum_emulator PRIVATE EMULATOR_HOOKS=0)
endif()
set(rastrum_hook_options ${rastrum_hook_options} PARENT_SCOPE)

add_library(rastrum_cuda_emulated STATIC ${rastrum_cuda_kernels} ${rastrum_cuda_host})
set_source_files_properties(${rastrum_cuda_kernels} PROPERTIES LANGUAGE CXX COMPILE_OPTIONS "${rastrum_hook_options}")
set_source_files_properties(${PROJECT_SOURCE_DIR}/kernels/device/cuda/scan.cu PROPERTIES
  COMPILE_OPTIONS "-include;${CMAKE_CURRENT_SOURCE_DIR}/host_thrust.hpp")
target_include_directories(rastrum_cuda_emulated SYSTEM PRIVATE ${RASTRUM_THRUST_INCLUDE})
target_link_libraries(rastrum_cuda_emulated PUBLIC rastrum_emulator PRIVATE rastrum_insides)
