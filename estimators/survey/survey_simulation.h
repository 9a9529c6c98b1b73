#pragma once

#include <cstdint>
#include <vector>

#include "estimators/survey/story_lean.h"

// Surveys whose truth is known. Each node that the structure carries starts from its place as
// built.

namespace plumbline::estimators::survey {

struct LeaningStory {
  double height_m = 3.5;
  double drift_ratio = 0;  // Along x.
  double twist_rad = 0;
};

struct SimulatedSurvey {
  Survey survey;
  std::vector<Pose> truth;  // By node.
};

// The defaults are Lee, Jeon and Myung's, whose chain runs along z.
struct ChainNoise {
  Vector3 link_m = {0.055, 0.055, 0.085};
  double link_rad = 0.4 * kDegree;
  double closure_share = 0.1;  // Of a link's deviations.
  double shared_variance = 0;  // The share of a link's variance that is one bias of all links.
  double scale = 1;            // Of the errors that are made, against those that are stated.
};

// A module on each level, the lowest one fixed, and a survey of the top one.
SimulatedSurvey simulate_chain(const std::vector<LeaningStory>& stories, const ChainNoise& noise,
                               std::uint64_t seed);

// The defaults are the best case of Thoms, Al-Sabbag and Narasimhan's Table I.
struct JointNoise {
  std::optional<double>
      radio_range_m;                 // The deviation of UWB. Without it, the robot sees fiducials.
  double gauge_share = 1e-5;         // That of a marker's range, as a share of the gap.
  double installation_share = 0.01;  // That of an embedded point, as a share of its offset.
  bool biased = false;               // With the means of equations 27 and 28.
  double scale = 1;
  std::uint64_t installation_seed = 1;  // The same for two surveys of one building.
};

// A robot tours each floor of a frame of two bays each way, with landmarks on its nine columns.
SimulatedSurvey simulate_joints(const std::vector<LeaningStory>& stories, const JointNoise& noise,
                                std::uint64_t seed);

}  // namespace plumbline::estimators::survey
