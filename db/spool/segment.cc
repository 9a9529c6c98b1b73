#include "db/spool/segment.h"

#include <fcntl.h>
#include <unistd.h>
#include <zlib.h>

#include <optional>

#include "db/errors.h"

namespace plumbline::db {
namespace {

constexpr std::string_view kMark = "plumbline-spool 1\n";
constexpr std::string_view kMarkName = "plumbline-spool ";
constexpr std::size_t kNumberBytes = 4;
constexpr std::size_t kHeadBytes = 2 * kNumberBytes;

std::string encode(std::uint32_t number) {
  std::string bytes;
  for (std::size_t i = 0; i < kNumberBytes; ++i) bytes += static_cast<char>(number >> (8 * i));
  return bytes;
}

std::uint32_t decode(std::string_view bytes) {
  std::uint32_t number = 0;
  for (std::size_t i = 0; i < kNumberBytes; ++i) {
    number |= std::uint32_t{static_cast<unsigned char>(bytes[i])} << (8 * i);
  }
  return number;
}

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
  const std::size_t length = decode(bytes);
  if (length <= kNumberBytes || length > bytes.size() - kHeadBytes) return std::nullopt;
  const std::string_view body = bytes.substr(kHeadBytes, length);
  const std::size_t key_length = decode(body);
  const std::string_view rest = body.substr(kNumberBytes);
  // The cheap checks come first, since a search past damage tries every offset.
  const std::size_t type_length = rest.find('\0');
  if (!rest.starts_with("plumbline.") || type_length == rest.npos ||
      type_length + 1 + key_length > rest.size() ||
      checksum(body) != decode(bytes.substr(kNumberBytes))) {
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
  if (content.starts_with(kMarkName) && content.size() >= kMark.size() &&
      !content.starts_with(kMark) && content.find('\n') < kMark.size() + 2) {
    throw NewerVersion(path.string() + " was written by a newer Plumbline; upgrade Plumbline");
  }
  std::size_t whole_until = kMark.size();
  for (std::size_t offset = whole_until; offset < content.size();) {
    const std::optional<Frame> frame = frame_at(std::string_view(content).substr(offset));
    if (!frame) {
      ++offset;
      continue;
    }
    damaged_ = damaged_ || offset != whole_until;
    const std::uint64_t start = frame->message.data() - content.data();
    found(std::string(frame->type), std::string(frame->key), {start, frame->message.size()});
    offset = whole_until = start + frame->message.size();
  }
  // A last frame of its full length was not torn by a kill.
  if (whole_until + kHeadBytes < content.size()) {
    const std::size_t length = decode(std::string_view(content).substr(whole_until));
    damaged_ = damaged_ || whole_until + kHeadBytes + length == content.size();
  }
}

Segment::Extent Segment::append(std::string_view type, std::string_view key,
                                std::string_view message) {
  std::string body = encode(key.size());
  body.append(type).append(1, '\0').append(key).append(message);
  const std::string frame = std::string(size_bytes_ == 0 ? kMark : "") + encode(body.size()) +
                            encode(checksum(body)) + body;
  file_.write(size_bytes_, frame);
  size_bytes_ += frame.size();
  return {size_bytes_ - message.size(), message.size()};
}

void Segment::sync() {
  file_.sync();
  if (synced_bytes_ == 0) Descriptor(path().parent_path(), O_RDONLY).sync();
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
