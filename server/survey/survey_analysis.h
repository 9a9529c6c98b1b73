#pragma once

#include <string>

#include "plumbline/v1/survey.pb.h"

namespace plumbline::server {

struct BuildingFile;

inline constexpr std::size_t kLargestSurveyBytes = std::size_t{32} << 20;

struct SurveyTask {
  std::string kind;  // "chain" or "joints".
  v1::SurveyFile file;
  const v1::SurveyFile* before = nullptr;
  const BuildingFile* building = nullptr;  // For its limits, and to check the heights.
  // For a chain. With the true poses, every method's error is given.
  std::string method = "pode";
  const v1::SurveyFile* truth = nullptr;
  v1::SurveyedDrift earlier_lean;  // What `before` had found, to be added to the change since.
};

// From files to judged drift, the same on the command line and in the server. Throws
// std::invalid_argument with the file, and the line or the node.
v1::Survey analyse_survey(const SurveyTask& task);

}  // namespace plumbline::server
