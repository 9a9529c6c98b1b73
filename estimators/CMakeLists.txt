find_package(Eigen3 3.4 REQUIRED NO_MODULE)
pkg_check_modules(highway REQUIRED IMPORTED_TARGET libhwy)

plumbline_library(estimators)
target_link_libraries(plumbline_estimators PRIVATE Eigen3::Eigen PkgConfig::highway Threads::Threads)
