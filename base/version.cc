#include "base/version.h"

namespace plumbline::inline base {

std::string_view version() {
  return PLUMBLINE_VERSION;
}

}  // namespace plumbline::inline base
