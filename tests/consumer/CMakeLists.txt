# A project that adds rastrum as a subdirectory.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES CXX)

add_subdirectory(../.. rastrum)
add_executable(consumer consumer.cpp)
target_link_libraries(consumer PRIVATE rastrum::rastrum)

foreach(target rastrum-tests rastrum-emulated rastrum-benchmark sample-frustum)
  if(TARGET ${target})
    message(FATAL_ERROR "rastrum added its ${target}")
  endif()
endforeach()
get_directory_property(options COMPILE_OPTIONS)
get_target_property(passed_on rastrum INTERFACE_COMPILE_OPTIONS)
if(options OR passed_on OR CMAKE_UNITY_BUILD OR CMAKE_CXX_STANDARD)
  message(FATAL_ERROR "rastrum's settings reach this project: ${options} ${passed_on}")
endif()
