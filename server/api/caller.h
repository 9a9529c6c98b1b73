#pragma once

#include <optional>
#include <set>
#include <stdexcept>
#include <string>

namespace plumbline::server {

// The gRPC status codes that the API uses, with gRPC's numbers.
enum class ErrorCode {
  kInvalidArgument = 3,
  kNotFound = 5,
  kPermissionDenied = 7,
  kResourceExhausted = 8,
  kFailedPrecondition = 9,
  kInternal = 13,
  kUnavailable = 14,
  kUnauthenticated = 16,
};

class ApiError : public std::runtime_error {
 public:
  ApiError(ErrorCode code, const std::string& message) : std::runtime_error(message), code_(code) {}
  ErrorCode code() const { return code_; }

 private:
  ErrorCode code_;
};

enum class Role { kRead, kIngest, kOperate };

// Who is calling. The role has been checked before a handler runs; the buildings are the handler's
// to check.
struct Caller {
  std::string name;
  std::string peer;
  std::optional<std::set<std::string>> buildings;  // Absent for all.

  bool may_see(const std::string& building) const {
    return !buildings || buildings->contains(building);
  }
  void require(const std::string& building) const {
    if (may_see(building)) return;
    throw ApiError(ErrorCode::kPermissionDenied,
                   "this token is not for building \"" + building + "\"");
  }
};

}  // namespace plumbline::server
