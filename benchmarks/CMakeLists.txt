add_library(rastrum_workloads STATIC workloads.cpp)
target_link_libraries(rastrum_workloads PUBLIC rastrum_support)
add_compile_options(${rastrum_light_optimization})

if(TARGET rastrum_peers)
  add_executable(rastrum-benchmark benchmark.cpp)
  target_link_libraries(rastrum-benchmark PRIVATE rastrum_workloads rastrum_peers rastrum_objects rastrum_cuda)
endif()

if(TARGET rastrum_cuda_emulated)
  add_executable(rastrum-counts counts.cpp)
  target_link_libraries(rastrum-counts PRIVATE rastrum_workloads rastrum_objects rastrum_cuda_emulated)
endif()

if(TARGET rastrum_dependency::assimp)
  add_executable(assimp-load assimp_load.cpp)
  target_link_libraries(assimp-load PRIVATE rastrum_dependency::assimp)
endif()
