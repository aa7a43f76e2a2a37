include(CMakePackageConfigHelpers)

file(RELATIVE_PATH rastrum_bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(rastrum_command PROPERTIES INSTALL_RPATH "$ORIGIN/${rastrum_bin_to_lib}")
install(TARGETS rastrum EXPORT rastrum)
install(TARGETS rastrum_command)
if(TARGET rastrum-mpi)
  install(TARGETS rastrum-mpi)
endif()
install(DIRECTORY include/ TYPE INCLUDE)
install(FILES LICENSE TYPE DOC)

set(rastrum_package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/rastrum)
install(EXPORT rastrum NAMESPACE rastrum:: FILE rastrum-targets.cmake DESTINATION ${rastrum_package_folder})
# A program written against one release works with every later one.
write_basic_package_version_file(rastrum-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/rastrum-config.cmake ${PROJECT_BINARY_DIR}/rastrum-config-version.cmake DESTINATION ${rastrum_package_folder})
