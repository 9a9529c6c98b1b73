#include "ingest/formats/record_file.h"

#include "ingest/formats/column_record.h"
#include "ingest/formats/peer.h"
#include "ingest/formats/text_file.h"
#include "ingest/formats/words.h"

namespace plumbline::ingest {

RecordFile read_record_file(const std::filesystem::path& path, const ReadOptions& options) {
  return parse_record_file(read_bytes(path), path, options);
}

RecordFile parse_record_file(std::string bytes, const std::filesystem::path& path,
                             const ReadOptions& options) {
  const std::string file = path.string();
  const std::string text = decode_text(std::move(bytes), file);
  RecordFile record =
      is_peer(text) ? parse_peer(text, file) : parse_column_record(text, file, options);
  if (record.channels.empty() && record.other_channels.empty()) {
    throw file_error(file, 0, "the file holds no samples");
  }
  return record;
}

}  // namespace plumbline::ingest
