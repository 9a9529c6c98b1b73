# The Debian package: the server, and what belongs at fixed places in the system.

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME system)
install(FILES server.toml DESTINATION /etc/plumbline EXCLUDE_FROM_ALL)
install(DIRECTORY DESTINATION /etc/plumbline/buildings EXCLUDE_FROM_ALL)
install(FILES plumbline.service DESTINATION /lib/systemd/system EXCLUDE_FROM_ALL)
install(FILES debian/copyright TYPE DOC EXCLUDE_FROM_ALL)

set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_COMPONENTS_ALL server system)
set(CPACK_COMPONENTS_GROUPING ALL_COMPONENTS_IN_ONE)
set(CPACK_PACKAGE_CONTACT "Plumbline maintainers" CACHE STRING "The package's Maintainer field")
set(CPACK_PACKAGE_DESCRIPTION "Turns accelerometer streams into story drift, stiffness and repair cost,
serves them over gRPC, HTTP and a dashboard, and alerts on drift limits.")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "adduser, ca-certificates, init-system-helpers, postgresql")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA conffiles postinst postrm prerm)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${CMAKE_CURRENT_LIST_DIR}/)
if(PROJECT_IS_TOP_LEVEL)
  include(CPack)
endif()
