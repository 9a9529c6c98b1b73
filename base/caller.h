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

// A call that got no answer from the server.
class ServerUnreachable : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// "NOT_FOUND", as gRPC spells it.
const char* code_name(ErrorCode code);

// What an RPC needs and what a caller has. kOperate includes kInspect, which includes kRead;
// kIngest stands alone. kInspect records what was seen in a building, and decides nothing. An RPC
// that needs kNone is open to anyone who can reach the port.
enum class Role { kRead, kIngest, kOperate, kNone, kInspect };

// "read", "ingest", "inspect", "operate" or "none".
const char* role_name(Role role);

// Whether an RPC that needs `role` is something that a person does, which is always audited.
bool is_for_acts(Role role);

// Who is calling. Before a handler runs, the role has been checked, and so has the request's field
// `building` where it is set. Whatever else belongs to a building is the handler's to check.
struct Caller {
  std::string name;
  std::string peer;
  std::optional<std::set<std::string>> buildings;  // Absent for all.
  std::set<Role> roles;
  std::string token_sha256;  // Of the token or of a person's session. Empty without either.
  // Whether an OpenID provider or a trusted proxy vouches that `name` is the person who is calling.
  bool is_person = false;
  std::string account;  // What tells two people of one name apart, such as a mail address.
  // Another node of the cluster passes the call on, and has checked and audited it.
  bool from_node = false;

  bool may_see(const std::string& building) const {
    return !buildings || buildings->contains(building);
  }
  void require(const std::string& building) const {
    if (may_see(building)) return;
    throw ApiError(ErrorCode::kPermissionDenied, (is_person ? "you have no access to building \""
                                                            : "this token is not for building \"") +
                                                     building + "\"");
  }
};

// The name to record with an act. For a person who signed in it is theirs, whatever was typed.
// Otherwise it is `typed_name`, or the token's name where nothing was typed.
std::string actor_name(const Caller& caller, const std::string& typed_name);

}  // namespace plumbline::inline base
