# A C++ program that uses the installed module.
cmake_minimum_required(VERSION 3.18)
project(equalize LANGUAGES CXX C)

find_package(gnuradio-kalmanchan REQUIRED)
add_executable(equalize equalize.cc)
target_link_libraries(equalize gnuradio::gnuradio-kalmanchan gnuradio::gnuradio-blocks)
