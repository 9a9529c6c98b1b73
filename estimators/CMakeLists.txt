find_package(Ceres 2.1 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
pkg_check_modules(highway REQUIRED IMPORTED_TARGET libhwy)

plumbline_library(estimators)
target_link_libraries(plumbline_estimators
  PRIVATE Ceres::ceres Eigen3::Eigen PkgConfig::highway Threads::Threads)

if(PLUMBLINE_PLACEMENT)
  find_library(APRILTAG apriltag REQUIRED)
  target_link_libraries(plumbline_estimators PRIVATE ${APRILTAG})
endif()
