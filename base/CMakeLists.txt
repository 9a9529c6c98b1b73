find_package(CURL REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(spdlog REQUIRED)
find_package(tomlplusplus REQUIRED)
pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)

plumbline_room(base)
set_property(SOURCE version.cc PROPERTY COMPILE_DEFINITIONS PLUMBLINE_VERSION="${PROJECT_VERSION}")
target_link_libraries(plumbline_base
  PUBLIC spdlog::spdlog Threads::Threads
  PRIVATE CURL::libcurl OpenSSL::Crypto PkgConfig::prometheus tomlplusplus::tomlplusplus)
