#include "server/web/web_files.h"

#include <map>

namespace plumbline::server {

std::string_view web_file(std::string_view name) {
  using std::string_view_literals::operator""sv;
  static const std::map<std::string_view, std::string_view> files = {
#include "web/web_files.inc"
  };
  return files.at(name);
}

}  // namespace plumbline::server
