#pragma once

#include <gtest/gtest.h>

#include <stdexcept>
#include <string>

namespace plumbline::tests {

// Whether `action` throws std::invalid_argument with `words` in its message.
template <class Action>
testing::AssertionResult refused(const Action& action, const std::string& words) {
  try {
    action();
  } catch (const std::invalid_argument& error) {
    if (std::string(error.what()).find(words) != std::string::npos)
      return testing::AssertionSuccess();
    return testing::AssertionFailure() << "the message was: " << error.what();
  }
  return testing::AssertionFailure() << "it was accepted; expected: " << words;
}

}  // namespace plumbline::tests
