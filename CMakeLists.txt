cmake_minimum_required(VERSION 3.25)
project(plumbline VERSION 0.1.0 LANGUAGES C CXX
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

# Makes the current top folder one library, plumbline::<name>, from every source below it.
function(plumbline_library name)
  plumbline_glob(sources *.cc)
  list(REMOVE_ITEM sources cli/main.cc)
  add_library(plumbline_${name} STATIC ${sources})
  add_library(plumbline::${name} ALIAS plumbline_${name})
  plumbline_configure(plumbline_${name})
endfunction()

add_subdirectory(estimators)
if(PLUMBLINE_SERVER)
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
