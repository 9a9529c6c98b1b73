#pragma once

#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/slice.h>

#include <string>
#include <string_view>

// What the gRPC server and client share. Both move messages as bytes, without generated stubs.

namespace plumbline::server {

// A trailer on each error that the API itself gave. It tells "the database is unavailable" from a
// broken link, which has the same status code.
inline constexpr const char* kApiErrorTrailer = "plumbline-error";

// From "plumbline.v1.MonitorService.GetState" to "/plumbline.v1.MonitorService/GetState".
inline std::string grpc_path(std::string rpc) {
  if (const std::size_t dot = rpc.rfind('.'); dot != std::string::npos) rpc[dot] = '/';
  return "/" + rpc;
}

inline grpc::ByteBuffer to_buffer(const std::string& bytes) {
  const grpc::Slice slice(bytes);
  return {&slice, 1};
}

// The buffer's bytes in one piece, which `keeper` keeps alive.
inline std::string_view flatten(const grpc::ByteBuffer& buffer, grpc::Slice& keeper) {
  if (!buffer.TrySingleSlice(&keeper).ok() && !buffer.DumpToSingleSlice(&keeper).ok()) {
    return "\xff";  // No message starts like this, so parsing it reports the failure.
  }
  return {reinterpret_cast<const char*>(keeper.begin()), keeper.size()};
}

}  // namespace plumbline::server
