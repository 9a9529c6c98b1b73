find_package(Ceres 2.1 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
pkg_check_modules(highway REQUIRED IMPORTED_TARGET libhwy)

plumbline_room(estimators)
target_link_libraries(plumbline_estimators
  PRIVATE Ceres::ceres Eigen3::Eigen PkgConfig::highway Threads::Threads)

if(PLUMBLINE_PLACEMENT)
  find_library(APRILTAG apriltag REQUIRED)
  target_link_libraries(plumbline_estimators PRIVATE ${APRILTAG})
endif()

# For other projects: find_package(plumbline), then link plumbline::estimators.
set(headers ${CMAKE_INSTALL_INCLUDEDIR}/plumbline)
set(package ${CMAKE_INSTALL_LIBDIR}/cmake/plumbline)
set_target_properties(plumbline_estimators PROPERTIES EXPORT_NAME estimators)
install(TARGETS plumbline_estimators EXPORT plumbline COMPONENT library INCLUDES DESTINATION ${headers})
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS installed_headers.txt)
file(STRINGS installed_headers.txt lines REGEX "^[^#]")
foreach(line IN LISTS lines)
  separate_arguments(paths UNIX_COMMAND "${line}")
  list(GET paths 0 installed)
  list(GET paths -1 source)
  cmake_path(GET installed PARENT_PATH folder)
  install(FILES ${source} DESTINATION ${headers}/estimators/${folder} COMPONENT library)
endforeach()
install(EXPORT plumbline NAMESPACE plumbline:: FILE plumbline-targets.cmake
        DESTINATION ${package} COMPONENT library)
include(CMakePackageConfigHelpers)
write_basic_package_version_file(plumbline-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES plumbline-config.cmake ${CMAKE_CURRENT_BINARY_DIR}/plumbline-config-version.cmake
        DESTINATION ${package} COMPONENT library)
