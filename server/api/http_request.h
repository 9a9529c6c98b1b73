#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "base/caller.h"

namespace plumbline::server {

using HttpHeaders = std::vector<std::pair<std::string, std::string>>;

// A request's head.
struct HttpRequest {
  std::string method;
  std::string path;  // Both still percent-encoded.
  std::string query;
  std::map<std::string, std::string> headers;  // By lower-case name.

  std::string header(const std::string& name) const {
    const auto found = headers.find(name);
    return found == headers.end() ? "" : found->second;
  }
};

// An error for which HTTP has a more exact status than its code gives.
class HttpError : public ApiError {
 public:
  HttpError(int status, const ApiError& error) : ApiError(error), status_(status) {}
  int status() const { return status_; }

 private:
  int status_;
};

}  // namespace plumbline::server
