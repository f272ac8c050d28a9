# The component "library": what a C++ program needs, and find_package(gnuradio-kalmanchan).
include(CMakePackageConfigHelpers)

# Programs must be linked again for each minor version: the headers' structs may have grown.
set_target_properties(gnuradio-kalmanchan PROPERTIES VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-kalmanchan)
write_basic_package_version_file(gnuradio-kalmanchanConfigVersion.cmake
                                 COMPATIBILITY AnyNewerVersion)

install(TARGETS gnuradio-kalmanchan EXPORT targets
        LIBRARY DESTINATION ${INSTALL_LIBRARY_DIR} COMPONENT library)
install(DIRECTORY include/ TYPE INCLUDE COMPONENT library)
install(EXPORT targets NAMESPACE gnuradio:: FILE gnuradio-kalmanchanTargets.cmake
        DESTINATION ${package_dir} COMPONENT library)
install(FILES ${PROJECT_SOURCE_DIR}/cmake/gnuradio-kalmanchanConfig.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/gnuradio-kalmanchanConfigVersion.cmake
        DESTINATION ${package_dir} COMPONENT library)
