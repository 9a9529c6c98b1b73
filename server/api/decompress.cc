#include "server/api/decompress.h"

#define ZLIB_CONST
#include <zlib.h>

#include <array>
#include <memory>

namespace plumbline::server {

std::optional<std::string> decompress(std::string_view bytes, std::size_t limit_bytes) {
  // gRPC does not say whether a message is compressed. No protobuf message starts like gzip. One
  // could start like zlib, with a field number 15, but would not also end in zlib's checksum.
  constexpr std::string_view kGzipStart = "\x1f\x8b";
  constexpr char kZlibStart = 0x78;
  if (!bytes.starts_with(kGzipStart) && !bytes.starts_with(kZlibStart)) return std::nullopt;

  constexpr int kDetectHeader = 32;
  z_stream stream{.next_in = reinterpret_cast<const Bytef*>(bytes.data()),
                  .avail_in = static_cast<uInt>(bytes.size())};
  if (inflateInit2(&stream, MAX_WBITS + kDetectHeader) != Z_OK) return std::nullopt;
  const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
  std::string content;
  std::array<char, 16384> piece;
  for (int status = Z_OK; status != Z_STREAM_END && content.size() <= limit_bytes;) {
    stream.next_out = reinterpret_cast<Bytef*>(piece.data());
    stream.avail_out = piece.size();
    status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) return std::nullopt;
    content.append(piece.data(), piece.size() - stream.avail_out);
  }
  return content;
}

}  // namespace plumbline::server
