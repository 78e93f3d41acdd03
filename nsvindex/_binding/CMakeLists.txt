cmake_minimum_required(VERSION 3.26)
project(nsvindex_python LANGUAGES C)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.SABIModule)

set(CORE ${CMAKE_CURRENT_SOURCE_DIR}/../../format)
add_subdirectory(${CORE} core EXCLUDE_FROM_ALL)
# The module exports nothing of the core, so an engine's own copy can share the process.
target_compile_definitions(nsvindex_objects PUBLIC NSV_API=)

file(GLOB BINDING_SOURCES CONFIGURE_DEPENDS *.c)
python_add_library(_core MODULE USE_SABI 3.11 WITH_SOABI ${BINDING_SOURCES})
target_include_directories(_core PRIVATE ${CORE}/src)
target_link_libraries(_core PRIVATE nsvindex_objects)
set_target_properties(_core PROPERTIES C_STANDARD 11 C_VISIBILITY_PRESET hidden)

install(TARGETS _core DESTINATION nsvindex)
install(FILES ${CORE}/include/nsvindex.h DESTINATION nsvindex/include)
