cmake_minimum_required(VERSION 3.25)
project(plumbline VERSION 0.4.0 LANGUAGES C CXX
        DESCRIPTION "Real-time seismic monitoring of instrumented buildings")

option(PLUMBLINE_SERVER "Build the program, not only the estimators" ${PROJECT_IS_TOP_LEVEL})
option(PLUMBLINE_TESTS "Build the tests and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(PLUMBLINE_PLACEMENT "Build sensor placement by drone" ON)
option(PLUMBLINE_WARNINGS_AS_ERRORS "Fail on a compiler warning" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Unoptimised, the filters fall behind real time" FORCE)
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)

include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

# Gives `target` the project's include root and warnings.
function(plumbline_configure target)
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
  target_compile_features(${target} PUBLIC cxx_std_20)
  # Designated initializers leave fields at their defaults on purpose. GCC 12 reports a false
  # -Wrestrict on std::string concatenation (its bug 105329).
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wshadow -Wnon-virtual-dtor -Wno-missing-field-initializers
    $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>
    $<$<BOOL:${PLUMBLINE_WARNINGS_AS_ERRORS}>:-Werror>)
endfunction()

# Lists the files that match `pattern`, in any folder below, less those of parts switched off.
function(plumbline_glob result pattern)
  file(GLOB_RECURSE files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} ${pattern})
  list(FILTER files EXCLUDE REGEX "(^|/)node_modules/")
  if(NOT PLUMBLINE_PLACEMENT)
    list(FILTER files EXCLUDE REGEX "(^|/)(placement[/_]|place_)")
  endif()
  set(${result} ${files} PARENT_SCOPE)
endfunction()

# Makes a room: the library plumbline::<name>, from every source below FOLDER or the current folder.
# It may include only from the rooms that it USES, and from those that they use; a test checks that.
function(plumbline_room name)
  cmake_parse_arguments(PARSE_ARGV 1 room "" FOLDER USES)
  cmake_path(APPEND CMAKE_CURRENT_SOURCE_DIR ${room_FOLDER} OUTPUT_VARIABLE folder)
  plumbline_glob(sources ${folder}/*.cc)
  list(REMOVE_ITEM sources cli/main.cc)
  add_library(plumbline_${name} STATIC ${sources})
  add_library(plumbline::${name} ALIAS plumbline_${name})
  plumbline_configure(plumbline_${name})
  file(RELATIVE_PATH relative ${PROJECT_SOURCE_DIR} ${folder})
  set(allowed ${relative})
  foreach(used IN LISTS room_USES)
    target_link_libraries(plumbline_${name} PUBLIC plumbline::${used})
    get_property(theirs GLOBAL PROPERTY PLUMBLINE_ALLOWED_${used})
    if(NOT theirs)
      message(FATAL_ERROR "${name} uses ${used}, which must be made before it: rooms have no cycle")
    endif()
    list(APPEND allowed ${theirs})
  endforeach()
  list(REMOVE_DUPLICATES allowed)
  set_property(GLOBAL PROPERTY PLUMBLINE_ALLOWED_${name} ${allowed})
  set_property(GLOBAL APPEND PROPERTY PLUMBLINE_ROOMS ${name})
endfunction()

add_subdirectory(estimators)
if(PLUMBLINE_SERVER)
  add_subdirectory(base)
  add_subdirectory(ingest)
  add_subdirectory(proto)
  add_subdirectory(db)
  add_subdirectory(server)
  add_subdirectory(deploy)
  if(PLUMBLINE_TESTS)
    enable_testing()
    add_subdirectory(tests)
  endif()
endif()
