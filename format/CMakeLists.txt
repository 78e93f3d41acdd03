cmake_minimum_required(VERSION 3.18)
project(nsvindex VERSION 1.0.0 LANGUAGES C)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

file(GLOB NSVINDEX_SOURCES CONFIGURE_DEPENDS src/*.c)
add_library(nsvindex_objects OBJECT ${NSVINDEX_SOURCES})
target_include_directories(nsvindex_objects PUBLIC include)
set_target_properties(nsvindex_objects PROPERTIES
  C_STANDARD 11 C_EXTENSIONS OFF C_VISIBILITY_PRESET hidden POSITION_INDEPENDENT_CODE ON)
