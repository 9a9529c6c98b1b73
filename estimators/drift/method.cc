#include "estimators/drift/method.h"

#include <algorithm>

namespace plumbline::estimators {

std::optional<Method> parse_method(std::string_view name) {
  const auto* found = std::ranges::find(kMethodNames, name);
  if (found == kMethodNames.end()) return std::nullopt;
  return static_cast<Method>(found - kMethodNames.begin());
}

}  // namespace plumbline::estimators
