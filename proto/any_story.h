#pragma once

#include <cmath>
#include <string>

#include "plumbline/v1/assessment.pb.h"

namespace plumbline::inline proto {

// What the text and the alerts add to a governing story that probably stayed below its limit,
// where the other stories add to the chance that one passed. Otherwise it is empty, as it is for
// every result of version 0.1.0.
inline std::string any_story_clause(const v1::GoverningStory& story) {
  const bool passed =
      story.verdict() == v1::VERDICT_WARNING || story.verdict() == v1::VERDICT_CRITICAL;
  if (!passed || story.probability() >= 0.5 ||
      story.any_story_probability() <= story.probability()) {
    return "";
  }
  return ", with a chance of " + std::to_string(std::lround(100 * story.any_story_probability())) +
         "% that some story passed its limit";
}

}  // namespace plumbline::inline proto
