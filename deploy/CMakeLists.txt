# The examples are built into the program, so that `plumbline demo` needs no files.
file(GLOB examples CONFIGURE_DEPENDS examples/*)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${examples})
set(entries "")
foreach(example IN LISTS examples)
  cmake_path(GET example FILENAME name)
  file(READ ${example} text)
  string(APPEND entries "{\"${name}\", R\"example(${text})example\"},\n")
endforeach()
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/server/examples.inc CONTENT "@entries@" @ONLY)

# For the unit's readiness and watchdog.
pkg_check_modules(systemd REQUIRED IMPORTED_TARGET GLOBAL libsystemd)
target_link_libraries(plumbline_server PRIVATE PkgConfig::systemd)
