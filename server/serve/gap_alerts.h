#pragma once

#include <map>
#include <string>
#include <vector>

#include "ingest/sources/sources.h"
#include "plumbline/v1/alert.pb.h"
#include "server/building/building_file.h"

namespace plumbline::server {

// Tells each building of the samples that its sources have looked for and not got. The gaps that
// were noticed within one hour of the clock share an alert, so that a bad link raises few.
class GapAlerts {
 public:
  // Takes over its own among the alerts that stood before a restart. In a cluster each node has
  // gaps of its own, and `suffix` ends their ids.
  explicit GapAlerts(const std::vector<v1::Alert>& standing, std::string suffix = {});

  // The findings that differ from those of the last call.
  std::vector<v1::Alert> update(const std::vector<const BuildingFile*>& buildings,
                                const std::vector<ingest::SourceStatus>& sources);

 private:
  const std::string suffix_;
  std::map<std::string, v1::Alert> raised_;  // By id.
};

}  // namespace plumbline::server
