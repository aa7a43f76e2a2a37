# Set for this directory and below, so a project that adds rastrum as a subdirectory is not touched.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_CUDA_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

# Parsing the standard library and GLM is most of the time that a file takes, so files are compiled in groups.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set(CMAKE_UNITY_BUILD ON)
endif()
if(NOT DEFINED CMAKE_UNITY_BUILD_BATCH_SIZE)
  set(CMAKE_UNITY_BUILD_BATCH_SIZE 10)
endif()

# Only the kernels gain from -O3. Loops over files and pixels need the vectoriser, and the rest needs little.
set(rastrum_medium_optimization $<$<CONFIG:Release>:-O2> $<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU>>:-fvect-cost-model=dynamic>)
set(rastrum_light_optimization "$<$<CONFIG:Release>:-O1>")

# With a sanitizer and no optimisation at all, the tests of the kernels take three times as long.
if(CMAKE_CXX_FLAGS MATCHES "-fsanitize" AND NOT CMAKE_CXX_FLAGS MATCHES "(^| )-O")
  set(rastrum_sanitized_optimization "$<$<CONFIG:None>:-O1>")
endif()

function(rastrum_cxx_options)
  add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:${ARGN}>")
endfunction()

# The same bits everywhere: nothing is fused or reordered, whatever flags come before these. The last two change no
# value, and let loops with a square root or a choice be vectorised.
rastrum_cxx_options(-fno-fast-math -ffp-contract=off -fno-math-errno -fno-trapping-math)

if(PROJECT_IS_TOP_LEVEL)
  # Options are structs that callers fill in part.
  rastrum_cxx_options(-Wall -Werror=switch -Wextra -Wpedantic -Wshadow -Wnon-virtual-dtor -Wno-missing-field-initializers)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    # GCC bug 105651: a false alarm in std::string's operator+.
    rastrum_cxx_options(-Wno-restrict)
  endif()
  if(RASTRUM_WERROR)
    rastrum_cxx_options(-Werror)
  endif()
elseif(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  # Unoptimised SIMD code is a hundred times slower, which nobody means by leaving the build type out.
  rastrum_cxx_options(-O3 -DNDEBUG)
endif()

# nvcc is left out, since an assertion costs a kernel registers. The emulator runs the kernels' assertions.
if(RASTRUM_ASSERTS)
  rastrum_cxx_options(-UNDEBUG)
endif()
