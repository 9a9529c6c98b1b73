#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "base/descriptor.h"

namespace plumbline::server {

// Where things are in a data folder. Each owner creates its own part. db::Store takes `root`, and
// keeps "database" and "spool" there.
struct DataLayout {
  std::filesystem::path root;

  std::filesystem::path archive() const { return root / "archive"; }
  std::filesystem::path alerts() const { return root / "alerts"; }
  std::filesystem::path buildings() const { return root / "buildings"; }
  std::filesystem::path cluster() const { return root / "cluster"; }
  std::filesystem::path named_files() const { return root / "named-files"; }
  std::filesystem::path sources() const { return root / "sources"; }
  std::filesystem::path station_xml() const { return root / "station-xml"; }
  std::filesystem::path format_mark() const { return root / "format"; }
  std::filesystem::path lock() const { return root / "lock"; }
  // Present while a restore is under way, and after one that was cut short.
  std::filesystem::path restore_mark() const { return root / "restoring"; }
};

// Throws std::runtime_error for a folder of another kind, or that a newer version wrote or a
// restore left unfinished.
void check_format(const DataLayout& layout);

// The sole right to write in a data folder, until this is destroyed or the process dies. Child
// processes do not inherit it.
class DataFolder : public DataLayout {
 public:
  // Creates the folder, private to its owner, where there is none. Throws std::runtime_error when
  // it is in use or cannot be written, and as check_format does.
  explicit DataFolder(const std::filesystem::path& path);

  // What was wrong with the file "format". Nothing was lost, but the disk may be failing.
  const std::optional<std::string>& damage() const { return damage_; }

 private:
  std::optional<std::string> damage_;
  Descriptor lock_;
};

}  // namespace plumbline::server
