# Each *_test.ts here is a test. They and the two scripts are bundled into this folder of the build.

set(folder ${CMAKE_CURRENT_BINARY_DIR})
plumbline_npm_packages(${folder})
file(GLOB sources CONFIGURE_DEPENDS *.ts)
file(GLOB_RECURSE web_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/server/web/src/*.ts)
file(GLOB entries CONFIGURE_DEPENDS *_test.ts screenshots.ts measure.ts)
add_custom_command(OUTPUT bundled DEPENDS ${folder}/installed ${sources} ${web_sources}
  COMMAND node_modules/.bin/esbuild ${entries} --bundle --platform=node --external:playwright-core
          --external:axe-core --sourcemap=inline --outdir=. --out-extension:.js=.cjs
          --log-level=warning
  COMMAND ${CMAKE_COMMAND} -E touch bundled
  COMMENT "Bundling the browser tests" VERBATIM)
add_custom_target(e2e_dashboard_tests ALL DEPENDS bundled)
add_dependencies(e2e_dashboard_tests plumbline)

list(FILTER entries INCLUDE REGEX "_test\\.ts$")
foreach(entry IN LISTS entries)
  cmake_path(GET entry STEM name)
  add_test(NAME Dashboard.${name} COMMAND ${NODE} --enable-source-maps ${name}.cjs)
  set_tests_properties(Dashboard.${name} PROPERTIES
    TIMEOUT 600 ENVIRONMENT PLUMBLINE_PROGRAM=$<TARGET_FILE:plumbline>)
endforeach()
