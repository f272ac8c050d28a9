# Gives the target gnuradio::gnuradio-kalmanchan.
include(CMakeFindDependencyMacro)
if(NOT TARGET gnuradio::gnuradio-digital)
  # GNU Radio's package file needs all five components.
  find_dependency(Gnuradio "3.10" COMPONENTS blocks fft filter analog digital)
endif()
include(${CMAKE_CURRENT_LIST_DIR}/gnuradio-kalmanchanTargets.cmake)
