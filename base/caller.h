#pragma once

#include <optional>
#include <set>
#include <stdexcept>
#include <string>

namespace plumbline::inline base {

// The gRPC status codes that the API uses, with gRPC's numbers.
enum class ErrorCode {
  kInvalidArgument = 3,
  kNotFound = 5,
  kPermissionDenied = 7,
  kResourceExhausted = 8,
  kFailedPrecondition = 9,
  kUnimplemented = 12,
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

// "NOT_FOUND", as gRPC spells it.
const char* code_name(ErrorCode code);

// What an RPC needs and what a token has. kOperate includes kRead; kIngest stands alone. An RPC
// that needs kNone is open to anyone who can reach the port.
enum class Role { kRead, kIngest, kOperate, kNone };

// "read", "ingest", "operate" or "none".
const char* role_name(Role role);

// Who is calling. Before a handler runs, the role has been checked, and so has the request's field
// `building` where it is set. Whatever else belongs to a building is the handler's to check.
struct Caller {
  std::string name;
  std::string peer;
  std::optional<std::set<std::string>> buildings;  // Absent for all.
  std::set<Role> roles;
  std::string token_sha256;  // Empty without a token.

  bool may_see(const std::string& building) const {
    return !buildings || buildings->contains(building);
  }
  void require(const std::string& building) const {
    if (may_see(building)) return;
    throw ApiError(ErrorCode::kPermissionDenied,
                   "this token is not for building \"" + building + "\"");
  }
};

}  // namespace plumbline::inline base
