#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <utility>

namespace plumbline::inline base {

// Owns an open file, folder or socket, which child programs do not inherit. Every failure is a
// std::system_error that names the path.
class Descriptor {
 public:
  Descriptor() = default;
  explicit Descriptor(int number) : number_(number) {}
  // `flags` as for open(2). By default, a file that this creates is private to its owner.
  Descriptor(std::filesystem::path path, int flags, int mode = 0600);
  Descriptor(Descriptor&& other) noexcept { *this = std::move(other); }
  Descriptor& operator=(Descriptor&& other) noexcept;
  ~Descriptor();

  int number() const { return number_; }
  const std::filesystem::path& path() const { return path_; }

  // An exclusive lock, held until the last copy of this descriptor is closed in any process.
  bool try_lock() const;
  // Fewer than `count` bytes only at the end of the file.
  std::string read(std::uint64_t offset, std::size_t count) const;
  void write(std::uint64_t offset, std::string_view bytes) const;
  void sync() const;
  // Syncs every file on the same file system, at the price of one sync.
  void sync_file_system() const;

 protected:
  // Throws for the present errno.
  [[noreturn]] void fail(std::string_view action) const;

 private:
  std::filesystem::path path_;
  int number_ = -1;
};

}  // namespace plumbline::inline base
