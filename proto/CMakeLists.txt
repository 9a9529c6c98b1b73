find_package(Boost 1.81 REQUIRED CONFIG)
pkg_check_modules(protobuf REQUIRED IMPORTED_TARGET GLOBAL protobuf)
find_program(PROTOC protoc REQUIRED)

# Messages only: the server and its client work from the services' descriptors, without stubs.
file(GLOB protos CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} plumbline/*/*.proto)
set(generated)
foreach(proto IN LISTS protos)
  string(REGEX REPLACE "\\.proto$" "" stem ${CMAKE_CURRENT_BINARY_DIR}/${proto})
  add_custom_command(OUTPUT ${stem}.pb.cc ${stem}.pb.h DEPENDS ${proto}
    COMMAND ${PROTOC} -I . --cpp_out=${CMAKE_CURRENT_BINARY_DIR} ${proto}
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  list(APPEND generated ${stem}.pb.cc ${stem}.pb.h)
endforeach()

add_library(plumbline_messages STATIC ${generated})
target_include_directories(plumbline_messages SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_compile_options(plumbline_messages PRIVATE -O1)
target_link_libraries(plumbline_messages PUBLIC PkgConfig::protobuf)

plumbline_room(proto USES base)
target_link_libraries(plumbline_proto PUBLIC plumbline_messages PRIVATE Boost::headers)
