find_package(benchmark REQUIRED)
find_package(GTest REQUIRED)
find_library(RAPIDCHECK rapidcheck REQUIRED)
include(GoogleTest)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cc)
add_library(test_support STATIC ${support_sources})
plumbline_configure(test_support)
target_link_libraries(test_support PUBLIC GTest::gmock ${RAPIDCHECK} Threads::Threads)

set(slowdown 1)
if(CMAKE_CXX_FLAGS_RELEASE MATCHES "-fsanitize=")
  set(slowdown 4)
  set(reports ${CMAKE_CURRENT_SOURCE_DIR}/support/sanitizer_reports.sh)
  file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/CTestCustom.cmake @ONLY CONTENT [[
set(CTEST_CUSTOM_PRE_TEST "\"@reports@\" clear reports")
set(CTEST_CUSTOM_POST_TEST "\"@reports@\" check reports")
]])
endif()
math(EXPR test_limit_s "300 * ${slowdown}")
set_property(SOURCE support/process.cc PROPERTY COMPILE_DEFINITIONS PLUMBLINE_SLOWDOWN=${slowdown})

add_library(plumbline::server ALIAS plumbline_cli)

# Each folder that holds *_test.cc files is one test program, such as estimators_signal_tests. It
# links its top folder's room, or all of the server's; e2e also runs the real program.
plumbline_glob(test_files *_test.cc)
list(TRANSFORM test_files REPLACE "/[^/]*$" "" OUTPUT_VARIABLE folders)
list(REMOVE_DUPLICATES folders)
foreach(folder IN LISTS folders)
  string(REPLACE "/" "_" name ${folder}_tests)
  string(REGEX MATCH "^[^/]+" top ${folder})
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cc)
  add_executable(${name} ${sources})
  plumbline_configure(${name})
  target_compile_options(${name} PRIVATE -O0)  # Quicker to build; the code under test is optimised.
  if(top STREQUAL "e2e")
    set(top server)
    add_dependencies(${name} plumbline)
  endif()
  target_link_libraries(${name} PRIVATE plumbline::${top} test_support GTest::gmock_main)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
                       PROPERTIES TIMEOUT ${test_limit_s} ENVIRONMENT RC_PARAMS=seed=1)
endforeach()

# Each bench/<top folder>/<name>_bench.cc is a program, build/tests/<name>_bench. Any other
# sources of it are in the folder <name> beside it.
plumbline_glob(benchmark_files bench/*_bench.cc)
foreach(file IN LISTS benchmark_files)
  cmake_path(GET file STEM name)
  cmake_path(GET file PARENT_PATH folder)
  cmake_path(GET folder FILENAME top)
  string(REGEX REPLACE "_bench.cc$" "" own_folder ${file})
  file(GLOB sources CONFIGURE_DEPENDS ${own_folder}/*.cc)
  add_executable(${name} ${file} ${sources})
  plumbline_configure(${name})
  target_link_libraries(${name} PRIVATE plumbline::${top} test_support benchmark::benchmark_main)
endforeach()

# Each line is a room's folder, then the other folders that it may include from.
get_property(rooms GLOBAL PROPERTY PLUMBLINE_ROOMS)
set(lines "")
foreach(room IN LISTS rooms)
  get_property(allowed GLOBAL PROPERTY PLUMBLINE_ALLOWED_${room})
  list(JOIN allowed " " line)
  string(APPEND lines "${line}\n")
endforeach()
file(CONFIGURE OUTPUT rooms.txt CONTENT "${lines}")
add_test(NAME Rooms.EachIncludesOnlyWhatItMayUse
         COMMAND /usr/bin/python3 ${CMAKE_CURRENT_SOURCE_DIR}/rooms_test.py rooms.txt)
add_test(NAME Manual.EachLinkLeadsSomewhere
         COMMAND /usr/bin/python3 ${CMAKE_CURRENT_SOURCE_DIR}/manual_test.py)

# An independent reader to check ours against.
pkg_check_modules(mseed REQUIRED IMPORTED_TARGET mseed)
target_link_libraries(ingest_miniseed_tests PRIVATE PkgConfig::mseed)
target_link_libraries(miniseed_bench PRIVATE PkgConfig::mseed)

# A client of its own, to send what a proxy would.
pkg_check_modules(grpc REQUIRED IMPORTED_TARGET grpc++)
target_link_libraries(server_api_tests PRIVATE PkgConfig::grpc)
target_link_libraries(load_bench PRIVATE PkgConfig::grpc)  # For the bare receiver.

find_package(Eigen3 REQUIRED NO_MODULE)
foreach(topic drift fishbone signal survey)
  target_link_libraries(estimators_${topic}_tests PRIVATE Eigen3::Eigen)
endforeach()

set_property(SOURCE support/files.cc PROPERTY COMPILE_DEFINITIONS
  PLUMBLINE_SOURCE_ROOT="${PROJECT_SOURCE_DIR}" PLUMBLINE_PROGRAM="${PROJECT_BINARY_DIR}/plumbline")

add_executable(estimate_cases calibration/estimate_cases.cc)  # For calibration/calibrate.py.
plumbline_configure(estimate_cases)
target_link_libraries(estimate_cases PRIVATE plumbline::estimators)

add_subdirectory(e2e/cluster)
add_subdirectory(e2e/dashboard)
add_executable(roof_drift e2e/package/consumer/roof_drift.cc)  # So that it is linted.
plumbline_configure(roof_drift)
target_link_libraries(roof_drift PRIVATE plumbline::estimators)

# Every header in one file, so that a name defined twice fails to compile. The linker would silently
# take either definition for both.
plumbline_glob(headers "../base/*.h;../proto/*.h;../estimators/*.h;../ingest/*.h;../db/*.h;../server/*.h")
list(FILTER headers EXCLUDE REGEX "-inl\\.h$")
list(TRANSFORM headers REPLACE "^\\.\\./(.+)" "#include \"\\1\"\n")
list(JOIN headers "" includes)
file(CONFIGURE OUTPUT every_header.cc CONTENT "${includes}")
add_library(every_header OBJECT ${CMAKE_CURRENT_BINARY_DIR}/every_header.cc)
plumbline_configure(every_header)
target_compile_options(every_header PRIVATE -O0)
target_link_libraries(every_header PRIVATE plumbline::server Eigen3::Eigen)
