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

set(shared ${CMAKE_INSTALL_DATADIR}/plumbline)
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME server)
install(TARGETS plumbline)
install(DIRECTORY examples DESTINATION ${shared})
install(DIRECTORY cluster DESTINATION ${shared} USE_SOURCE_PERMISSIONS)
install(FILES server.toml plumbline.service DESTINATION ${shared})
install(DIRECTORY ../proto/plumbline/v1 DESTINATION ${shared}/proto/plumbline)
install(FILES ../README.md ../LICENSE TYPE DOC)
install(DIRECTORY ../docs TYPE DOC)

# The licences of what is compiled into the program. docs/notices.md lists all that it uses.
foreach(package preact uplot)
  install(FILES ${PROJECT_BINARY_DIR}/server/web/node_modules/${package}/LICENSE
          DESTINATION ${CMAKE_INSTALL_DOCDIR}/licences RENAME ${package})
endforeach()
foreach(package libboost1.81-dev libceres-dev libcli11-dev libeigen3-dev libfast-float-dev libfmt-dev
                libhwy-dev libprotobuf-dev libspdlog-dev libtomlplusplus-dev)
  install(FILES /usr/share/doc/${package}/copyright OPTIONAL
          DESTINATION ${CMAKE_INSTALL_DOCDIR}/licences RENAME ${package})
endforeach()

include(debian/package.cmake)
