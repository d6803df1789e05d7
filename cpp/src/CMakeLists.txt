file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
file(GLOB kernels CONFIGURE_DEPENDS simd/*.cpp)
list(REMOVE_ITEM sources ${kernels})

# Shared, so that the linker keeps the model families, which register themselves.
add_library(bochner SHARED ${sources})
add_library(bochner::bochner ALIAS bochner)
target_compile_features(bochner PUBLIC cxx_std_20)
target_include_directories(
  bochner
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>
         $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(bochner PRIVATE OpenMP::OpenMP_CXX Threads::Threads bochner::boost
                                      ${BOCHNER_FFTW_LIBRARIES})
set_target_properties(bochner PROPERTIES INSTALL_RPATH ${BOCHNER_ORIGIN}
                                         INSTALL_RPATH_USE_LINK_PATH "${BOCHNER_FFTW_IS_SYSTEM}")

# A file alone spends most of its time on the standard headers and their templates, so each folder
# is compiled as one unit.
if(BOCHNER_UNITY)
  foreach(source ${sources})
    cmake_path(RELATIVE_PATH source OUTPUT_VARIABLE relative)
    cmake_path(GET relative PARENT_PATH folder)
    string(MAKE_C_IDENTIFIER "src/${folder}" group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
  # Boost is slow to compile, and would be compiled again at each change to its folder.
  set_source_files_properties(support/special.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  set_target_properties(bochner PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  target_precompile_headers(
    bochner PRIVATE <algorithm> <array> <atomic> <chrono> <cmath> <complex> <functional> <map>
                    <memory> <numeric> <optional> <span> <sstream> <string> <variant> <vector>)
endif()

function(bochner_add_kernels name lanes)
  add_library(bochner_${name} OBJECT ${kernels})
  target_include_directories(bochner_${name} PRIVATE .)
  target_compile_definitions(bochner_${name} PRIVATE BOCHNER_ISA=${name} BOCHNER_LANES=${lanes})
  target_compile_options(bochner_${name} PRIVATE -ffp-contract=fast ${ARGN})
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND NOT BOCHNER_LINT)
    target_compile_options(bochner_${name} PRIVATE -fschedule-insns -fsched-pressure)
  endif()
  set_target_properties(bochner_${name} PROPERTIES UNITY_BUILD ${BOCHNER_UNITY} UNITY_BUILD_BATCH_SIZE 0)
  target_sources(bochner PRIVATE $<TARGET_OBJECTS:bochner_${name}>)
endfunction()

bochner_add_kernels(baseline 2)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" BOCHNER_X86)
if(BOCHNER_X86 AND NOT BOCHNER_LINT)
  bochner_add_kernels(avx2 4 -mavx2 -mfma)
  if(BOCHNER_EMULATE_AVX512)
    bochner_add_kernels(avx512 8 -mavx2 -mfma -Wno-psabi)
    target_compile_definitions(bochner PRIVATE BOCHNER_EMULATE_AVX512)
  else()
    bochner_add_kernels(avx512 8 -mavx2 -mfma -mavx512f -mavx512dq -mprefer-vector-width=512)
  endif()
endif()

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/bochner)
write_basic_package_version_file(bochnerConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS bochner EXPORT bochner LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/cpp/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT bochner NAMESPACE bochner:: FILE bochnerConfig.cmake DESTINATION ${package_dir})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/bochnerConfigVersion.cmake DESTINATION ${package_dir})
