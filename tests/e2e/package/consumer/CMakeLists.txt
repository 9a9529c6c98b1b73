# Another project that uses the estimators: installed, or from -DPLUMBLINE_GIT=URL.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES CXX)

if(PLUMBLINE_GIT)
  include(FetchContent)
  FetchContent_Declare(plumbline GIT_REPOSITORY ${PLUMBLINE_GIT} GIT_TAG main)
  FetchContent_MakeAvailable(plumbline)
else()
  find_package(plumbline 0.1 REQUIRED)
endif()

add_executable(roof_drift roof_drift.cc)
target_link_libraries(roof_drift PRIVATE plumbline::estimators)
