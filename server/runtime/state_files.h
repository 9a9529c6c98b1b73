#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "server/monitor/step.h"

namespace plumbline::server {

// The buildings' saved states. Each is in two checksummed copies, ID.state and ID.state.copy, so
// that no damage to one file costs a verdict. When the disk has no room for them, a verdict is
// kept as the name of an empty file.
//
// load() and write() may run on two threads, for different buildings.
class StateFiles {
 public:
  explicit StateFiles(std::filesystem::path folder);

  // Of every building that had a state when this was made.
  const std::set<std::string>& ids() const { return ids_; }

  // Fills in all but the files. `held` is what the archive has of the building. Throws
  // std::runtime_error for a sound state from a newer version.
  Start load(const std::string& id, ingest::SampleSpans held) const;

  // For each, nothing once it survives a power cut, or why it does not.
  std::vector<std::optional<std::string>> write(std::span<const state::SavedBuilding> states);

 private:
  void write_drafts(const state::SavedBuilding& saved, std::vector<std::string>& drafts) const;
  void mark_verdicts(const state::SavedBuilding& saved);
  void remove_leftovers(const std::string& id);

  const std::filesystem::path folder_;
  std::set<std::string> ids_;
  // By building, the marks and the files of version 0.1.0: those found, and those to remove.
  std::map<std::string, std::set<std::string>> found_;
  std::map<std::string, std::set<std::string>> leftovers_;
};

}  // namespace plumbline::server
