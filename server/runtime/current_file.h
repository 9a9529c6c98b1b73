#pragma once

#include <memory>
#include <mutex>
#include <utility>

#include "server/building/building_file.h"

namespace plumbline::server {

// The version of a building's file that is in use. Safe to use from any thread.
class CurrentFile {
 public:
  explicit CurrentFile(std::shared_ptr<const BuildingFile> file) : file_(std::move(file)) {}

  std::shared_ptr<const BuildingFile> get() const {
    const std::scoped_lock lock(mutex_);
    return file_;
  }
  void set(std::shared_ptr<const BuildingFile> file) {
    const std::scoped_lock lock(mutex_);
    file_ = std::move(file);
  }

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<const BuildingFile> file_;
};

}  // namespace plumbline::server
