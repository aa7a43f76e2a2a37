# Also builds on its own, against an installed rastrum.
cmake_minimum_required(VERSION 3.25)
project(rastrum_samples LANGUAGES CXX)

if(NOT TARGET rastrum::rastrum)
  find_package(rastrum 0.1 REQUIRED)
endif()

add_executable(sample-frustum frustum.cpp)
target_link_libraries(sample-frustum PRIVATE rastrum::rastrum)

add_executable(sample-project-vertices project_vertices.cpp)
target_link_libraries(sample-project-vertices PRIVATE rastrum::rastrum)
