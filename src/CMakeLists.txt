add_library(rastrum_host OBJECT
  checks.cpp
  camera/calibration.cpp camera/camera.cpp camera/framing.cpp camera/projection.cpp
  scene/bounds.cpp scene/mesh_copy.cpp scene/positions.cpp scene/scene.cpp scene/validation.cpp
  render/device.cpp render/engine.cpp render/frame.cpp render/planner.cpp render/renderer.cpp render/screen.cpp
  lift/charts.cpp lift/lift_sites.cpp lift/lifter.cpp lift/reducers.cpp lift/shared_sites.cpp lift/view_volume.cpp
  render/visibility.cpp selftest/self_test.cpp selftest/test_scenes.cpp
  ops/antialias.cpp ops/context.cpp ops/interpolate.cpp ops/rasterize.cpp ops/texture.cpp selftest/test_step.cpp
  selftest/made_meshes.cpp selftest/report.cpp)
target_include_directories(rastrum_host PUBLIC .)
target_compile_options(rastrum_host PRIVATE ${rastrum_medium_optimization})
target_compile_definitions(rastrum_host PRIVATE RASTRUM_VERSION="${PROJECT_VERSION}")
target_link_libraries(rastrum_host PUBLIC rastrum_insides)

add_library(rastrum_io OBJECT
  io/archives.cpp io/encoding.cpp io/input_file.cpp io/isolation.cpp io/output_file.cpp io/scratch.cpp io/text.cpp io/xml.cpp
  io/models/3mf.cpp io/models/3mf_part.cpp io/models/faces.cpp io/models/formats.cpp io/models/las.cpp
  io/models/mtl.cpp io/models/obj.cpp io/models/off.cpp io/models/pcd.cpp io/models/ply.cpp io/models/ply_body.cpp
  io/models/ply_header.cpp io/models/ply_table.cpp io/models/reading.cpp io/models/share.cpp io/models/stl.cpp
  io/models/mesh_draft.cpp io/models/prepared.cpp io/prepared/catalog.cpp io/models/triangulate.cpp io/models/xyz.cpp io/npy.cpp
  io/images/exr.cpp io/images/image_reader.cpp io/images/rasters.cpp io/images/save.cpp io/images/stb.cpp
  io/images/tiff.cpp io/images/webp.cpp io/lifted/save.cpp io/models/ply_writer.cpp
  io/json.cpp io/models/gltf.cpp io/models/gltf_document.cpp io/models/gltf_draco.cpp io/models/gltf_material.cpp
  io/models/gltf_mesh.cpp io/models/gltf_meshopt.cpp io/models/gltf_values.cpp
  io/cameras/bop.cpp io/cameras/colmap.cpp io/cameras/formats.cpp io/cameras/json_cameras.cpp io/cameras/matrix.cpp
  io/cameras/meshroom.cpp io/cameras/metashape.cpp io/cameras/mvsnet.cpp io/cameras/open3d.cpp io/cameras/opensfm.cpp
  io/cameras/pose_list.cpp io/cameras/scannet.cpp io/cameras/splats.cpp io/cameras/transforms.cpp io/cameras/views.cpp)
# Two groups, so that the headers of JSON and glTF are parsed once.
set_target_properties(rastrum_io PROPERTIES UNITY_BUILD_BATCH_SIZE 37)
target_include_directories(rastrum_io PUBLIC .)
target_compile_options(rastrum_io PRIVATE ${rastrum_medium_optimization})
target_link_libraries(rastrum_io PUBLIC rastrum_insides rastrum_dependency::stb rastrum_dependency::isal
  rastrum_dependency::fast_float rastrum_dependency::json rastrum_dependency::tinygltf rastrum_dependency::tinyexr
  rastrum_dependency::expat rastrum_dependency::minizip rastrum_dependency::meshoptimizer rastrum_dependency::tiff
  rastrum_dependency::webp)
# stb's reader sets off a false alarm.
set_source_files_properties(io/images/stb.cpp PROPERTIES COMPILE_OPTIONS "$<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>")
if(TARGET rastrum_dependency::assimp)
  target_sources(rastrum_io PRIVATE io/models/assimp.cpp io/models/assimp_import.cpp)
  target_link_libraries(rastrum_io PUBLIC rastrum_dependency::assimp)
else()
  target_sources(rastrum_io PRIVATE io/models/assimp_absent.cpp)
endif()
if(TARGET rastrum_dependency::draco)
  target_compile_definitions(rastrum_io PRIVATE RASTRUM_WITH_DRACO)
  target_link_libraries(rastrum_io PUBLIC rastrum_dependency::draco)
endif()

add_library(rastrum_prepare OBJECT prepare/cells.cpp prepare/file_writer.cpp prepare/geometry_writer.cpp prepare/normals.cpp
  prepare/part.cpp prepare/part_packer.cpp prepare/prepare.cpp prepare/scatter.cpp prepare/scene_writer.cpp)
target_include_directories(rastrum_prepare PUBLIC .)
target_compile_options(rastrum_prepare PRIVATE ${rastrum_medium_optimization})
target_link_libraries(rastrum_prepare PUBLIC rastrum_insides)

# The library's objects, for what links them directly with one of the CUDA back ends.
add_library(rastrum_objects INTERFACE)
foreach(part rastrum_host_kernels rastrum_host rastrum_io rastrum_prepare)
  target_link_libraries(rastrum_objects INTERFACE ${part})
  target_sources(rastrum_objects INTERFACE $<TARGET_OBJECTS:${part}>)
endforeach()
target_link_libraries(rastrum_objects INTERFACE Threads::Threads)

# Shared, so that its users need none of its dependencies' headers.
add_library(rastrum SHARED)
add_library(rastrum::rastrum ALIAS rastrum)
target_link_libraries(rastrum PUBLIC glm::glm PRIVATE $<BUILD_INTERFACE:rastrum_objects> $<BUILD_INTERFACE:rastrum_cuda>)
target_include_directories(rastrum PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(rastrum INTERFACE cxx_std_20)
target_link_options(rastrum PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(rastrum PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR} LINKER_LANGUAGE CXX)

add_library(rastrum_cli STATIC
  cli/arguments.cpp cli/inputs.cpp cli/job.cpp cli/lift.cpp cli/patterns.cpp
  cli/mends.cpp cli/objects.cpp cli/outputs.cpp cli/prepare.cpp cli/progress.cpp cli/render.cpp
  cli/reports.cpp cli/run.cpp cli/suggestions.cpp cli/values.cpp cli/views.cpp cli/writer.cpp)
target_include_directories(rastrum_cli PUBLIC .)
target_link_libraries(rastrum_cli PUBLIC rastrum_insides Threads::Threads PRIVATE rastrum_dependency::cli11)
target_compile_options(rastrum_cli PRIVATE ${rastrum_light_optimization})

add_executable(rastrum_command cli/main.cpp)
target_link_libraries(rastrum_command PRIVATE rastrum_cli rastrum)
set_target_properties(rastrum_command PROPERTIES OUTPUT_NAME rastrum RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# It needs the depth keys, which are not public, so it holds the library's objects itself.
if(MPI_C_FOUND AND RASTRUM_MPI)
  add_executable(rastrum-mpi mpi/main.cpp mpi/mesh_job.cpp mpi/portion.cpp mpi/rank_job.cpp mpi/shared_normals.cpp
    mpi/region_job.cpp mpi/sort_last.cpp mpi/timing.cpp mpi/world.cpp)
  target_link_libraries(rastrum-mpi PRIVATE rastrum_cli rastrum_objects rastrum_cuda MPI::MPI_C)
  target_compile_definitions(rastrum-mpi PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
  target_compile_options(rastrum-mpi PRIVATE ${rastrum_medium_optimization})
  set_target_properties(rastrum-mpi PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endif()

if(RASTRUM_PYTHON)
  add_subdirectory(python)
endif()
