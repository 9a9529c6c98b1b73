#include "server/config/version.h"

namespace plumbline::server {

std::string_view version() {
  return PLUMBLINE_VERSION;
}

}  // namespace plumbline::server
