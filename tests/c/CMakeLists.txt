# A user's project: it sees only the installed package.
cmake_minimum_required(VERSION 3.18)
project(nsvindex_user LANGUAGES C CXX)

find_package(nsvindex 1.0 REQUIRED)
find_package(Threads REQUIRED)

foreach(program api_test series_test)
  add_executable(${program} ${program}.c)
  target_link_libraries(${program} PRIVATE nsvindex::static Threads::Threads)
  # Lets the test count the library's allocations and temporary files, and make them fail.
  target_link_options(${program} PRIVATE
    LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=aligned_alloc,--wrap=tmpfile)
endforeach()

add_executable(from_cpp from_cpp.cpp)
target_link_libraries(from_cpp PRIVATE nsvindex::shared)
set_target_properties(from_cpp PROPERTIES CXX_STANDARD 11 CXX_EXTENSIONS OFF)
target_compile_options(from_cpp PRIVATE -Wall -Wextra -Wconversion -Wpedantic -Werror)
