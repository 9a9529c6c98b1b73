#include "db/spool/segment.h"

#include <fcntl.h>
#include <unistd.h>
#include <zlib.h>

#include <optional>

#include "base/byte_order.h"
#include "base/crc32c.h"
#include "base/disk_file.h"
#include "db/errors.h"

namespace plumbline::db {
namespace {

constexpr std::string_view kMark = "plumbline-spool 1\n";
constexpr std::string_view kMarkName = "plumbline-spool ";
constexpr std::size_t kNumberBytes = 4;
constexpr std::size_t kHeadBytes = 2 * kNumberBytes;

std::uint32_t number_at(std::string_view bytes) {
  return load_number<std::uint32_t>(&bytes.front());
}

// zlib's CRC-32 rather than base's CRC-32C, since stored frames have it.
std::uint32_t checksum(std::string_view bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

struct Frame {
  std::string_view type;
  std::string_view key;
  std::string_view message;
};

// The frame that starts `bytes`, if it is whole.
std::optional<Frame> frame_at(std::string_view bytes) {
  if (bytes.size() <= kHeadBytes + kNumberBytes) return std::nullopt;
  const std::size_t length = number_at(bytes);
  if (length <= kNumberBytes || length > bytes.size() - kHeadBytes) return std::nullopt;
  const std::string_view body = bytes.substr(kHeadBytes, length);
  const std::size_t key_length = number_at(body);
  const std::string_view rest = body.substr(kNumberBytes);
  // The cheap checks come first, since a search past damage tries every offset.
  const std::size_t type_length = rest.find('\0');
  if (!rest.starts_with("plumbline.") || type_length == rest.npos ||
      type_length + 1 + key_length > rest.size() ||
      checksum(body) != number_at(bytes.substr(kNumberBytes))) {
    return std::nullopt;
  }
  return Frame{rest.substr(0, type_length), rest.substr(type_length + 1, key_length),
               rest.substr(type_length + 1 + key_length)};
}

}  // namespace

Segment::Segment(const std::filesystem::path& path) : file_(path, O_RDWR | O_CREAT | O_TRUNC) {}

Segment::Segment(const std::filesystem::path& path, const Found& found)
    : file_(path, O_RDONLY), size_bytes_(std::filesystem::file_size(path)) {
  const std::string content = file_.read(0, size_bytes_);
  std::size_t whole_until = kMark.size();
  for (std::size_t offset = whole_until; offset < content.size();) {
    const std::optional<Frame> frame = frame_at(std::string_view(content).substr(offset));
    if (!frame) {
      ++offset;
      continue;
    }
    damaged_ = damaged_ || offset != whole_until;
    const std::uint64_t start = frame->message.data() - content.data();
    found(std::string(frame->type), std::string(frame->key),
          {start, frame->message.size(), crc32c(frame->message)});
    offset = whole_until = start + frame->message.size();
  }
  // A last frame was not torn by a kill if it has its full length, or if only its length is wrong.
  if (whole_until + kHeadBytes < content.size()) {
    const std::string_view last = std::string_view(content).substr(whole_until);
    damaged_ = damaged_ || kHeadBytes + number_at(last) == last.size() ||
               checksum(last.substr(kHeadBytes)) == number_at(last.substr(kNumberBytes));
  }
  const std::string_view mark = std::string_view(content).substr(0, kMark.size());
  if (kMark.starts_with(mark) || mark.find_first_not_of('\0') == mark.npos) return;
  // Another number before frames that this version can read is a flipped bit.
  if (mark.starts_with(kMarkName) && content.find('\n') < kMark.size() + 2 &&
      whole_until == kMark.size()) {
    throw NewerVersion(path.string() + " was written by a newer Plumbline; upgrade Plumbline");
  }
  damaged_ = true;
}

Segment::Extent Segment::append(std::string_view type, std::string_view key,
                                std::string_view message) {
  std::string body;
  append_number<std::uint32_t>(body, key.size());
  body.append(type).append(1, '\0').append(key).append(message);
  std::string frame(size_bytes_ == 0 ? kMark : "");
  append_number<std::uint32_t>(frame, body.size());
  append_number(frame, checksum(body));
  frame += body;
  file_.write(size_bytes_, frame);
  size_bytes_ += frame.size();
  return {size_bytes_ - message.size(), message.size(), crc32c(message)};
}

void Segment::sync() {
  file_.sync();
  if (synced_bytes_ == 0) sync_folder_of(path());
  synced_bytes_ = size_bytes_;
}

void Segment::discard_unsynced() {
  size_bytes_ = synced_bytes_;
  // If this fails too, the next frames overwrite what is there.
  [[maybe_unused]] const int ignored = ftruncate(file_.number(), size_bytes_);
}

std::set<std::filesystem::path> segment_files(const std::filesystem::path& folder) {
  std::set<std::filesystem::path> paths;
  if (!std::filesystem::is_directory(folder)) return paths;
  for (const auto& found : std::filesystem::directory_iterator(folder)) {
    if (found.path().extension() == ".spool") paths.insert(found.path());
  }
  return paths;
}

}  // namespace plumbline::db
