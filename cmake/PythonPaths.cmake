# Where the Python package goes: in the build tree, in a wheel, and under an install prefix.

function(ask_python result code)
  execute_process(COMMAND ${PYTHON_EXECUTABLE} -c "${code}" OUTPUT_VARIABLE answer
                  OUTPUT_STRIP_TRAILING_WHITESPACE RESULT_VARIABLE failed)
  if(failed)
    message(FATAL_ERROR "GNU Radio's Python, ${PYTHON_EXECUTABLE}, does not run")
  endif()
  set(${result} "${answer}" PARENT_SCOPE)
endfunction()

ask_python(PYTHON_HEADERS "import sysconfig; print(sysconfig.get_path('include'))")
ask_python(PYTHON_MODULE_SUFFIX "import sysconfig; print(sysconfig.get_config_var('EXT_SUFFIX'))")
set(BUILD_PACKAGE_DIR ${PROJECT_BINARY_DIR}/python/gnuradio/kalmanchan)

if(SKBUILD)
  set(INSTALL_PACKAGE_DIR gnuradio/kalmanchan)
  set(INSTALL_LIBRARY_DIR ${INSTALL_PACKAGE_DIR})
  set(INSTALL_DATA_DIR ${SKBUILD_DATA_DIR}/share)
  set(INSTALL_COMMAND_DIR ${SKBUILD_SCRIPTS_DIR})
  set(INSTALL_MODULE_RPATH "$ORIGIN")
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
set(INSTALL_MODULE_RPATH ${CMAKE_INSTALL_FULL_LIBDIR})
