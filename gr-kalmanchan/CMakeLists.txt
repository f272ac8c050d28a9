file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS kernels/*.cc)
file(GLOB_RECURSE block_sources CONFIGURE_DEPENDS lib/*.cc)
file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cc)

add_compile_options(-Wall -Wextra)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # Complex products inline, without the library call that untangles Inf from NaN.
  add_compile_options(-fcx-limited-range -fno-math-errno)
endif()

# The kernels are not given GNU Radio's libraries. Of our headers they read only the plain structs.
add_library(kernels OBJECT ${kernel_sources})
target_include_directories(kernels PUBLIC . include)
target_link_libraries(kernels PUBLIC hwy::hwy Eigen3::Eigen ${FFTW_THREADS_LIBRARY} ${FFTW_LIBRARY})

add_library(gnuradio-kalmanchan SHARED ${block_sources})
target_include_directories(gnuradio-kalmanchan PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(gnuradio-kalmanchan PUBLIC cxx_std_17)
target_link_libraries(gnuradio-kalmanchan PUBLIC gnuradio::gnuradio-runtime gnuradio::gnuradio-digital
                      PRIVATE gnuradio::gnuradio-fec $<BUILD_INTERFACE:kernels>)

add_library(_native MODULE ${binding_sources})
target_include_directories(_native PRIVATE .)
target_include_directories(_native SYSTEM PRIVATE ${PYBIND11_HEADERS} ${PYTHON_HEADERS})
target_link_libraries(_native PRIVATE gnuradio-kalmanchan Eigen3::Eigen)
# Glue only: low optimisation halves its build time.
target_compile_options(_native PRIVATE -O1)
set_target_properties(_native PROPERTIES
  PREFIX "" SUFFIX ${PYTHON_MODULE_SUFFIX} CXX_VISIBILITY_PRESET hidden
  LIBRARY_OUTPUT_DIRECTORY ${BUILD_PACKAGE_DIR} INSTALL_RPATH ${INSTALL_MODULE_RPATH})
if(APPLE) # the interpreter supplies Python's symbols
  target_link_options(_native PRIVATE LINKER:-undefined,dynamic_lookup)
endif()
target_compile_definitions(_native PRIVATE KALMANCHAN_VERSION="${PROJECT_VERSION}"
                           ${PYBIND11_DEFINITIONS})
# Each is compiled as one file, since reading GNU Radio's and pybind11's headers takes most of the time.
set_target_properties(gnuradio-kalmanchan _native PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

install(TARGETS _native LIBRARY DESTINATION ${INSTALL_PACKAGE_DIR})
if(SKBUILD) # a wheel holds no links, and no one compiles against it
  install(TARGETS gnuradio-kalmanchan LIBRARY DESTINATION ${INSTALL_LIBRARY_DIR})
else()
  include(${PROJECT_SOURCE_DIR}/cmake/Package.cmake)
endif()
