#pragma once

#include <list>
#include <string>
#include <utility>
#include <vector>

#include "server/api/dispatcher.h"
#include "server/api/http_request.h"

// From a URL to an RPC and its request.

namespace plumbline::server {

inline constexpr std::string_view kApiPrefix = "/api/v1";

struct HttpMatch {
  Method* method = nullptr;  // Null when the path exists only for other verbs.
  std::vector<std::pair<std::string, std::string>> path_fields;
  std::string allowed_verbs;
};

class HttpRoutes {
 public:
  // Throws std::logic_error for a malformed route, or one that would change something on a GET.
  explicit HttpRoutes(std::list<Method>& methods);

  // Throws ApiError for an unknown path. A literal segment wins over a field.
  HttpMatch match(const HttpRequest& request) const;

 private:
  struct Pattern {
    std::string verb;
    std::vector<std::string> segments;
    Method* method;
  };
  std::vector<Pattern> patterns_;
};

// The RPC's request in binary form, from the body, then the query, then the path, then the header
// Last-Event-ID. Throws std::invalid_argument.
std::string build_request(const HttpMatch& match, const HttpRequest& request,
                          const std::string& body);

}  // namespace plumbline::server
