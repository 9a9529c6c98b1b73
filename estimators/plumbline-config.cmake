# The library is static, so its users link what it links.
include(CMakeFindDependencyMacro)
find_dependency(Ceres 2.1)
find_dependency(Eigen3 3.4 NO_MODULE)
find_dependency(PkgConfig)
find_dependency(Threads)
pkg_check_modules(highway REQUIRED IMPORTED_TARGET libhwy)
include(${CMAKE_CURRENT_LIST_DIR}/plumbline-targets.cmake)
