#pragma once

#include <chrono>
#include <filesystem>

namespace plumbline::db {
class Store;
}  // namespace plumbline::db

namespace plumbline::ingest {
class Archive;
}  // namespace plumbline::ingest

namespace plumbline::server {

class AlertCentre;
class LiveFeed;
class PriorityPool;

// What every building's monitor works with. Each of these is safe to use from any thread.
struct Services {
  ingest::Archive& archive;
  db::Store& store;
  AlertCentre& alerts;
  LiveFeed& feed;
  PriorityPool& prompt;      // For work of milliseconds that must not hold up the fast path.
  PriorityPool& background;  // For the deep path.
  PriorityPool& saving;      // For work that waits for the disk.
  std::filesystem::path checkpoints;
  std::chrono::duration<double> stale_after;
};

}  // namespace plumbline::server
