cmake_minimum_required(VERSION 3.18)
project(nsvindex VERSION 1.2.0 LANGUAGES C)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" NSVINDEX_ALONE)
option(NSVINDEX_INSTALL "Install libnsvindex and its CMake package" ${NSVINDEX_ALONE})

if(NSVINDEX_ALONE AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

include(GNUInstallDirs)

# Compiled once, for both libraries and for the Python extension.
file(GLOB NSVINDEX_SOURCES CONFIGURE_DEPENDS src/*/*.c)
add_library(nsvindex_objects OBJECT ${NSVINDEX_SOURCES})
target_include_directories(nsvindex_objects PUBLIC include)
set_target_properties(nsvindex_objects PROPERTIES
  C_STANDARD 11 C_EXTENSIONS OFF C_VISIBILITY_PRESET hidden POSITION_INDEPENDENT_CODE ON)

# Skylake and its kin decode a jump slowly if it touches a 32-byte boundary, which can cost a wide
# query a tenth of its time. GCC and Clang spell the remedy differently.
if(CMAKE_C_COMPILER_ID MATCHES "^(GNU|Clang)$" AND CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  include(CheckCCompilerFlag)
  set(align_jumps -mbranches-within-32B-boundaries)
  if(CMAKE_C_COMPILER_ID STREQUAL "GNU")
    set(align_jumps -Wa,${align_jumps})
  endif()
  check_c_compiler_flag(${align_jumps} NSVINDEX_CAN_ALIGN_JUMPS)
  if(NSVINDEX_CAN_ALIGN_JUMPS)
    target_compile_options(nsvindex_objects PRIVATE ${align_jumps})
  endif()
endif()

foreach(kind static shared)
  string(TOUPPER ${kind} type)
  add_library(nsvindex_${kind} ${type} $<TARGET_OBJECTS:nsvindex_objects>)
  add_library(nsvindex::${kind} ALIAS nsvindex_${kind})
  set_target_properties(nsvindex_${kind} PROPERTIES OUTPUT_NAME nsvindex EXPORT_NAME ${kind})
  target_include_directories(nsvindex_${kind} INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
endforeach()
set_target_properties(nsvindex_shared PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})

if(WIN32)
  # With dllexport in the objects, a program would export what it took from the static library.
  file(STRINGS include/nsvindex.h exports REGEX "^NSV_API")
  string(REGEX MATCHALL "nsv_[a-z_]+\\(" exports "${exports}")
  string(REGEX REPLACE "\\(;?" "\n" exports "${exports}")
  file(GENERATE OUTPUT ${PROJECT_BINARY_DIR}/nsvindex.def CONTENT "EXPORTS\n${exports}")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS include/nsvindex.h)
  target_sources(nsvindex_shared PRIVATE ${PROJECT_BINARY_DIR}/nsvindex.def)
  if(NOT MINGW)
    # nsvindex.lib is the DLL's import library.
    set_target_properties(nsvindex_static PROPERTIES OUTPUT_NAME nsvindex_static)
  endif()
endif()

if(NSVINDEX_INSTALL)
  include(CMakePackageConfigHelpers)
  set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/nsvindex)
  write_basic_package_version_file(nsvindexConfigVersion.cmake COMPATIBILITY SameMajorVersion)
  install(TARGETS nsvindex_static nsvindex_shared EXPORT nsvindex)
  install(FILES include/nsvindex.h TYPE INCLUDE)
  # With no dependencies to find, the exported targets are the whole package.
  install(EXPORT nsvindex NAMESPACE nsvindex:: FILE nsvindexConfig.cmake
    DESTINATION ${package_folder})
  install(FILES ${PROJECT_BINARY_DIR}/nsvindexConfigVersion.cmake DESTINATION ${package_folder})
endif()
