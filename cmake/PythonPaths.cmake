# Where the Python package goes: in the build tree, in a wheel, and under an install prefix.

function(ask_python result code)
  execute_process(COMMAND ${PYTHON_EXECUTABLE} -c "${code}" OUTPUT_VARIABLE answer
                  OUTPUT_STRIP_TRAILING_WHITESPACE RESULT_VARIABLE failed)
  if(failed)
    message(FATAL_ERROR "GNU Radio's Python, ${PYTHON_EXECUTABLE}, does not run")
  endif()
  set(${result} "${answer}" PARENT_SCOPE)
endfunction()

if(CROSS_PYTHON) # for a cross build: a program that runs the other machine's interpreter
  set(PYTHON_EXECUTABLE ${CROSS_PYTHON})
endif()
ask_python(PYTHON_RELEASE "import sysconfig; print(sysconfig.get_python_version())")
if(PYTHON_RELEASE VERSION_LESS 3.10)
  message(FATAL_ERROR "GNU Radio's Python, ${PYTHON_EXECUTABLE}, is ${PYTHON_RELEASE}; "
                      "the module needs 3.10 or later")
endif()
ask_python(PYTHON_HEADERS "import sysconfig; print(sysconfig.get_path('include'))")
ask_python(PYTHON_MODULE_SUFFIX "import sysconfig; print(sysconfig.get_config_var('EXT_SUFFIX'))")
set(BUILD_PACKAGE_DIR ${PROJECT_BINARY_DIR}/python/gnuradio/kalmanchan)

# Libraries outside the system's folders, such as conda's, are found where they were at the build.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)
if(APPLE)
  set(module_folder @loader_path)
else()
  set(module_folder $ORIGIN)
endif()

if(SKBUILD)
  set(INSTALL_PACKAGE_DIR gnuradio/kalmanchan)
  set(INSTALL_LIBRARY_DIR ${INSTALL_PACKAGE_DIR})
  set(INSTALL_DATA_DIR ${SKBUILD_DATA_DIR}/share)
  set(INSTALL_COMMAND_DIR ${SKBUILD_SCRIPTS_DIR})
  set(INSTALL_MODULE_RPATH ${module_folder})
  return()
endif()

if(NOT GR_PYTHON_DIR)
  # A directory under the prefix that the interpreter already searches, if there is one.
  ask_python(GR_PYTHON_DIR "
import os, site, sys
lib = os.path.join(r'''${CMAKE_INSTALL_PREFIX}''', 'lib', '')
searched = [d for d in site.getsitepackages() + [site.getusersitepackages()] if d.startswith(lib)]
usual = lib + 'python%d.%d/site-packages' % sys.version_info[:2]
print(os.path.relpath((searched + [usual])[0], lib + '..'))")
endif()
set(INSTALL_PACKAGE_DIR ${GR_PYTHON_DIR}/gnuradio/kalmanchan)
set(INSTALL_LIBRARY_DIR ${CMAKE_INSTALL_LIBDIR})
set(INSTALL_DATA_DIR ${CMAKE_INSTALL_DATADIR})
set(INSTALL_COMMAND_DIR ${CMAKE_INSTALL_BINDIR})
# With this the module loads before anyone has run ldconfig.
get_filename_component(package_dir ${INSTALL_PACKAGE_DIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH to_library ${package_dir} ${CMAKE_INSTALL_FULL_LIBDIR})
set(INSTALL_MODULE_RPATH ${module_folder}/${to_library})
