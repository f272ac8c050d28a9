cmake_minimum_required(VERSION 3.18)

file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(gr-kalmanchan VERSION ${version} LANGUAGES CXX C)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS pyproject.toml)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

include(cmake/Dependencies.cmake)
include(GNUInstallDirs)
include(cmake/PythonPaths.cmake)

add_subdirectory(gr-kalmanchan)
include(cmake/Sanitized.cmake)

# The build tree is usable as it stands: see scripts/env.
file(MAKE_DIRECTORY ${BUILD_PACKAGE_DIR})
file(GLOB old_entries ${BUILD_PACKAGE_DIR}/*)
foreach(entry ${old_entries})
  if(NOT EXISTS ${entry}) # a link to a module that has moved
    file(REMOVE ${entry})
  endif()
endforeach()
file(GLOB package_entries CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/python/kalmanchan
     python/kalmanchan/[a-z]* python/kalmanchan/*.py)
foreach(entry ${package_entries})
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/python/kalmanchan/${entry} ${BUILD_PACKAGE_DIR}/${entry}
       SYMBOLIC)
endforeach()
set(LAUNCHER_PYTHON ${PYTHON_EXECUTABLE})
set(LAUNCHER_SITE_DIR ../python)
configure_file(cmake/kalmanchan.in bin/kalmanchan @ONLY)
configure_file(cmake/python3.in bin/python3 @ONLY)

install(DIRECTORY python/kalmanchan/ DESTINATION ${INSTALL_PACKAGE_DIR}
        FILES_MATCHING PATTERN "*.py" PATTERN "__pycache__" EXCLUDE)
install(DIRECTORY grc/ DESTINATION ${INSTALL_DATA_DIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${INSTALL_DATA_DIR}/gnuradio/examples/kalmanchan
        FILES_MATCHING PATTERN "*.grc")
if(SKBUILD)
  # pip puts its own interpreter in place of this word.
  set(LAUNCHER_PYTHON python)
  set(LAUNCHER_SITE_DIR "")
else()
  get_filename_component(site_dir ${GR_PYTHON_DIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
  file(RELATIVE_PATH LAUNCHER_SITE_DIR ${CMAKE_INSTALL_FULL_BINDIR} ${site_dir})
endif()
configure_file(cmake/kalmanchan.in install/kalmanchan @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/install/kalmanchan DESTINATION ${INSTALL_COMMAND_DIR})

if(CMAKE_INSTALL_PREFIX STREQUAL /usr AND NOT SKBUILD)
  include(cmake/Deb.cmake)
endif()
