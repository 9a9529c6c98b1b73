find_package(Boost 1.81 REQUIRED CONFIG)
find_package(CLI11 REQUIRED)
find_package(CURL REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(pugixml REQUIRED)
find_package(spdlog REQUIRED)
find_package(tomlplusplus REQUIRED)
find_library(GRPC_REFLECTION grpc++_reflection REQUIRED)
pkg_check_modules(grpc REQUIRED IMPORTED_TARGET grpc++)
pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)
pkg_check_modules(mosquitto REQUIRED IMPORTED_TARGET libmosquitto)

# Each cli/<name>_command.cc defines <name>_command(), and is thereby a command of the program.
plumbline_glob(command_files cli/*_command.cc)
set(entries "")
foreach(file IN LISTS command_files)
  cmake_path(GET file STEM name)
  string(APPEND entries "PLUMBLINE_COMMAND(${name})\n")
endforeach()
file(CONFIGURE OUTPUT commands.inc CONTENT "@entries@" @ONLY)

plumbline_library(server)
target_include_directories(plumbline_server PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
set_property(SOURCE config/version.cc PROPERTY
             COMPILE_DEFINITIONS PLUMBLINE_VERSION="${PROJECT_VERSION}")
target_link_libraries(plumbline_server
  PUBLIC plumbline::estimators plumbline::ingest plumbline::proto plumbline::db spdlog::spdlog
  PRIVATE Boost::headers CLI11::CLI11 CURL::libcurl OpenSSL::SSL PkgConfig::grpc
          PkgConfig::mosquitto PkgConfig::prometheus
          pugixml::pugixml tomlplusplus::tomlplusplus
          -Wl,--push-state,--no-as-needed ${GRPC_REFLECTION} -Wl,--pop-state)

if(PLUMBLINE_PLACEMENT)
  find_library(YAML_CPP yaml-cpp REQUIRED)
  find_library(STB stb REQUIRED)
  target_link_libraries(plumbline_server PRIVATE ${YAML_CPP} ${STB})
endif()

include(web/web.cmake)

add_executable(plumbline cli/main.cc)
plumbline_configure(plumbline)
target_link_libraries(plumbline PRIVATE plumbline::server)
set_target_properties(plumbline PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
