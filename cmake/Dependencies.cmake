# GNU Radio, and the libraries that must come from the same place as it does.

# An active conda environment that has GNU Radio comes before the system.
if(DEFINED ENV{CONDA_PREFIX} AND EXISTS "$ENV{CONDA_PREFIX}/include/gnuradio")
  list(APPEND CMAKE_PREFIX_PATH "$ENV{CONDA_PREFIX}")
endif()

# GNU Radio's package file needs all five components, and it picks the Python interpreter.
find_package(Gnuradio "3.10" REQUIRED COMPONENTS blocks fft filter analog digital fec)
find_package(Eigen3 REQUIRED NO_MODULE) # no version, or Eigen 5 would refuse a request for 3
find_library(FFTW_LIBRARY fftw3f REQUIRED)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads REQUIRED)

# A pybind11 from PyPI differs from GNU Radio's and gives "referenced unknown base type".
get_target_property(gnuradio_headers gnuradio::gnuradio-runtime INTERFACE_INCLUDE_DIRECTORIES)
find_path(PYBIND11_HEADERS pybind11/pybind11.h HINTS ${gnuradio_headers}
          NO_CMAKE_PATH NO_SYSTEM_ENVIRONMENT_PATH REQUIRED)
# conda's GNU Radio takes the compiler out of the name of pybind11's ABI, by definitions that only
# its own macros for bindings have. Without the same ones, we get that error too.
file(STRINGS ${Gnuradio_DIR}/GrPybind.cmake lines REGEX "^[^#]*PYBIND11_[A-Z_]+=\"")
string(REGEX MATCHALL "PYBIND11_[A-Z_]+=\"[^\"]*\"" PYBIND11_DEFINITIONS "${lines}")

find_package(hwy 1.0 QUIET)
if(NOT hwy_FOUND)
  message(STATUS "Highway 1.0 or later is not installed: fetching it, to link it in")
  include(FetchContent)
  FetchContent_Declare(highway GIT_REPOSITORY https://github.com/google/highway.git
                       GIT_TAG 1.0.3 GIT_SHALLOW ON)
  foreach(part CONTRIB EXAMPLES INSTALL TESTS)
    set(HWY_ENABLE_${part} OFF CACHE BOOL "")
  endforeach()
  set(HWY_FORCE_STATIC_LIBS ON CACHE BOOL "")
  FetchContent_MakeAvailable(highway)
  add_library(hwy::hwy ALIAS hwy)
endif()
