# The library again, under AddressSanitizer and UBSan. scripts/sanitize builds and preloads it.
get_target_property(kernel_sources kernels SOURCES)
get_target_property(block_sources gnuradio-kalmanchan SOURCES)
add_library(sanitized SHARED EXCLUDE_FROM_ALL ${kernel_sources} ${block_sources})
set_source_files_properties(${kernel_sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
target_compile_options(sanitized PRIVATE ${sanitizers} -O1 -g1
                       $<TARGET_PROPERTY:kernels,COMPILE_OPTIONS>)
target_link_options(sanitized PRIVATE ${sanitizers})
# Under ASan, Eigen would otherwise allocate in another way than in the bindings.
target_compile_definitions(sanitized PRIVATE EIGEN_MALLOC_ALREADY_ALIGNED=1 _GLIBCXX_ASSERTIONS)
# The widest vectors that this machine runs: they read furthest, and scalar code is far slower.
if(EXISTS /proc/cpuinfo)
  file(STRINGS /proc/cpuinfo has_avx512 REGEX " avx512bw" LIMIT_COUNT 1)
endif()
if(has_avx512)
  set(widest_target AVX3)
else()
  set(widest_target AVX2)
endif()
set(SANITIZED_TARGET ${widest_target} CACHE STRING "SSE4, AVX2 or AVX3, for scripts/sanitize")
target_compile_definitions(sanitized PRIVATE KALMANCHAN_SANITIZED_TARGET=HWY_${SANITIZED_TARGET})
target_include_directories(sanitized PRIVATE gr-kalmanchan gr-kalmanchan/include)
get_target_property(kernel_libraries kernels LINK_LIBRARIES)
get_target_property(block_libraries gnuradio-kalmanchan LINK_LIBRARIES)
list(REMOVE_ITEM block_libraries $<BUILD_INTERFACE:kernels>)
target_link_libraries(sanitized PRIVATE ${kernel_libraries} ${block_libraries})
set_target_properties(sanitized PROPERTIES OUTPUT_NAME gnuradio-kalmanchan
                      LIBRARY_OUTPUT_DIRECTORY sanitized UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
# It stands in for the library only under the same name.
get_target_property(abi_version gnuradio-kalmanchan SOVERSION)
if(abi_version)
  set_target_properties(sanitized PROPERTIES SOVERSION ${abi_version})
endif()
