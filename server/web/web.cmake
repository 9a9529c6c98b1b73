# Bundles the dashboard and the report into plumbline_web.

find_program(NODE NAMES node nodejs REQUIRED)
find_program(NPM npm REQUIRED)

# Installs the locked npm packages in `folder`, outside the source tree. Further arguments go to
# `npm ci`. What uses them depends on `folder`/installed.
function(plumbline_npm_packages folder)
  set(files package.json package-lock.json .npmrc)
  list(TRANSFORM files PREPEND ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/)
  file(MAKE_DIRECTORY ${folder})
  add_custom_command(OUTPUT ${folder}/installed DEPENDS ${files} WORKING_DIRECTORY ${folder}
    COMMAND ${CMAKE_COMMAND} -E copy ${files} .
    COMMAND ${NPM} ci --prefer-offline --loglevel=error ${ARGN}
    COMMAND ${CMAKE_COMMAND} -E touch installed
    COMMENT "Installing npm packages" VERBATIM)
endfunction()

set(web ${CMAKE_CURRENT_BINARY_DIR}/web)
plumbline_npm_packages(${web} --omit=dev)
file(GLOB_RECURSE web_sources CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/src/*)
add_custom_command(OUTPUT ${web}/web_files.inc
  DEPENDS ${web}/installed ${web_sources} web/bundle.js web/tsconfig.json
  COMMAND ${NODE} ${CMAKE_CURRENT_LIST_DIR}/bundle.js ${web}
  COMMENT "Bundling the dashboard" VERBATIM)
set_property(SOURCE web/web_files.cc PROPERTY OBJECT_DEPENDS ${web}/web_files.inc)
