include(${PROJECT_SOURCE_DIR}/third_party/pybind11.cmake)

file(GLOB bindings CONFIGURE_DEPENDS *.cpp)
pybind11_add_module(_core NO_EXTRAS ${bindings})
target_link_libraries(_core PRIVATE bochner)
target_compile_definitions(_core PRIVATE BOCHNER_VERSION="${PROJECT_VERSION}")
# Nothing here is hot, and parsing pybind11 once halves the time of the build.
target_compile_options(_core PRIVATE -O1)
set_target_properties(_core PROPERTIES UNITY_BUILD ${BOCHNER_UNITY} UNITY_BUILD_BATCH_SIZE 0
                                       INSTALL_RPATH ${BOCHNER_ORIGIN}/${CMAKE_INSTALL_LIBDIR})
install(TARGETS _core LIBRARY DESTINATION .)
