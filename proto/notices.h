#pragma once

#include <string>

namespace plumbline::inline proto {

// For any message with `repeated Notice notices`.
template <typename Message>
void add_notice(const std::string& code, const std::string& text, Message& to) {
  auto& notice = *to.add_notices();
  notice.set_code(code);
  notice.set_message(text);
}

}  // namespace plumbline::inline proto
