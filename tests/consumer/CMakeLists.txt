# C++ programs that use the installed module.
cmake_minimum_required(VERSION 3.18)
project(consumer LANGUAGES CXX C)

find_package(gnuradio-kalmanchan REQUIRED)
foreach(program equalize own_models)
  add_executable(${program} ${program}.cc)
  target_link_libraries(${program} gnuradio::gnuradio-kalmanchan gnuradio::gnuradio-blocks)
endforeach()
