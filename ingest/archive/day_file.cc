#include "ingest/archive/day_file.h"

#include <algorithm>
#include <optional>

#include "base/durable_file.h"
#include "base/log.h"
#include "ingest/miniseed/decode.h"
#include "ingest/miniseed/encode.h"

namespace plumbline::ingest {
namespace {

constexpr std::size_t kRecordBytes = kEncodedRecordBytes;

struct RecordSummary {
  TimeWindow window;
  TimeNs slack_ns = 0;
  int number = 0;
};

std::optional<RecordSummary> summarise(std::string_view bytes) {
  if (bytes.size() < kRecordBytes || !record_crc_matches(bytes)) return std::nullopt;
  const MiniseedRecord record = decode_miniseed_header(bytes);
  if (record.outcome != DecodeOutcome::kDone || record.sample_count == 0) return std::nullopt;
  return RecordSummary{{record.block.start_ns, record.end_ns()},
                       half_period_ns(record.block.sample_rate_hz),
                       record.number};
}

// The number that a record starting at `start_ns` counts on from.
int number_before(const std::optional<RecordSummary>& previous, TimeNs start_ns) {
  const bool follows =
      previous && std::abs(start_ns - previous->window.to_ns) <= previous->slack_ns;
  return follows ? previous->number : 0;
}

class Records {
 public:
  struct Run {
    std::size_t first = 0;
    std::size_t end = 0;
    TimeWindow window;
    TimeNs slack_ns = 0;
  };

  // A torn end is not counted: part of a record, or the zeros that a power cut can leave.
  explicit Records(const DiskFile& file) : file_(file), file_bytes_(file.size_bytes()) {
    for (count_ = file_bytes_ / kRecordBytes; count_ > 0; --count_) {
      const std::string last = bytes(count_ - 1, count_);
      last_ = summarise(last);
      if (last.find_first_not_of('\0') != std::string::npos) break;
    }
    for (std::size_t end = count_; end > 0;) {
      const std::optional<RecordSummary> last = end == count_ ? last_ : summary(end - 1);
      if (last) runs_.push_back(run_ending_with(*last, end));
      met_damage_ = met_damage_ || !last;
      end = last ? runs_.back().first : end - 1;
    }
    std::ranges::reverse(runs_);
  }

  std::uint64_t whole_bytes() const { return count_ * kRecordBytes; }
  bool torn() const { return whole_bytes() != file_bytes_; }
  const std::optional<RecordSummary>& last() const { return last_; }
  // Among the records looked at so far.
  bool met_damage() const { return met_damage_; }
  const std::vector<Run>& runs() const { return runs_; }

  // Calls `take` with each record that overlaps the window, and with its summary.
  template <typename Take>
  void visit(TimeWindow window, const Take& take) const {
    constexpr std::size_t kRecordsInOneRead = 128;
    for (const Run& run : runs_) {
      if (!overlap(run.window, window)) continue;
      bool past = false;
      for (std::size_t at = first_ending_after(run, window.from_ns); at < run.end && !past;
           at += kRecordsInOneRead) {
        const std::string some = bytes(at, std::min(run.end, at + kRecordsInOneRead));
        for (std::size_t offset = 0; offset < some.size(); offset += kRecordBytes) {
          const std::string_view record = std::string_view(some).substr(offset, kRecordBytes);
          const std::optional<RecordSummary> found = summarise(record);
          met_damage_ = met_damage_ || !found;
          past = found && found->window.from_ns >= window.to_ns;
          if (found && overlap(found->window, window)) take(record, *found);
        }
      }
    }
  }

  void read(TimeWindow window, std::vector<SampleBlock>& blocks) const {
    visit(window, [&](std::string_view bytes, const RecordSummary&) {
      MiniseedRecord record = decode_miniseed(bytes);
      if (record.outcome == DecodeOutcome::kDone) blocks.push_back(std::move(record.block));
      met_damage_ = met_damage_ || record.outcome != DecodeOutcome::kDone;
    });
  }

 private:
  std::string bytes(std::size_t first, std::size_t end) const {
    return file_.read(first * kRecordBytes, (end - first) * kRecordBytes);
  }

  std::optional<RecordSummary> summary(std::size_t index) const {
    return summarise(bytes(index, index + 1));
  }

  // Where damage has broken the numbering, each record is a run: slower, and still right.
  Run run_ending_with(const RecordSummary& last, std::size_t end) const {
    const auto length = static_cast<std::size_t>(last.number);
    if (length > 1 && length <= end) {
      const std::optional<RecordSummary> first = summary(end - length);
      if (first && first->number == 1 && first->window.from_ns < last.window.from_ns) {
        return {end - length, end, {first->window.from_ns, last.window.to_ns}, last.slack_ns};
      }
    }
    return {end - 1, end, last.window, last.slack_ns};
  }

  // The first record of the run that ends after `time`, or an earlier one where a record on the way
  // is damaged.
  std::size_t first_ending_after(const Run& run, TimeNs time) const {
    std::size_t low = run.first;
    for (std::size_t high = run.end; low < high;) {
      const std::size_t middle = low + (high - low) / 2;
      if (const auto record = summary(middle); record && record->window.to_ns <= time) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return low;
  }

  const DiskFile& file_;
  std::uint64_t file_bytes_;
  std::size_t count_ = 0;
  std::optional<RecordSummary> last_;
  std::vector<Run> runs_;
  mutable bool met_damage_ = false;
};

}  // namespace

void read_day_file(const std::filesystem::path& path, TimeWindow window,
                   std::vector<SampleBlock>& blocks) {
  const DiskFile file(path, DiskFile::Access::kRead);
  const Records records(file);
  records.read(window, blocks);
  if (records.met_damage()) log_error("{} has damaged records, which are left out", path.string());
}

void recover_day_file(const std::filesystem::path& path, Coverage& coverage) {
  const DiskFile file(path, DiskFile::Access::kRead);
  const Records records(file);
  for (const Records::Run& run : records.runs()) coverage.add(run.window, run.slack_ns);
  // If the disk refuses this, extend_day_file tries again and reports it.
  std::error_code ignored;
  if (records.torn()) std::filesystem::resize_file(path, records.whole_bytes(), ignored);
}

ByteRange extend_day_file(const std::filesystem::path& path, const SeedCodes& codes,
                          std::vector<SampleBlock> blocks) {
  std::filesystem::create_directories(path.parent_path());
  DiskFile file(path, DiskFile::Access::kWrite);
  const Records records(file);
  if (records.torn()) file.truncate(records.whole_bytes());

  // After a crash or a full disk, the journal holds samples that reached the file already.
  std::vector<SampleBlock> filed;
  records.read({blocks.front().start_ns, blocks.back().end_ns()}, filed);
  Coverage coverage;
  for (const SampleBlock& block : filed) {
    coverage.add(window_of(block), half_period_ns(block.sample_rate_hz));
  }
  std::vector<SampleBlock> lacking;
  for (SampleBlock& block : blocks) coverage.take_new(std::move(block), lacking);

  std::string bytes;
  std::optional<RecordSummary> last = records.last();
  for (const SampleBlock& block : lacking) {
    const int number = append_miniseed(bytes, block, codes, number_before(last, block.start_ns),
                                       RecordCrc::kInLastWord);
    last = {window_of(block), half_period_ns(block.sample_rate_hz), number};
  }
  file.append(records.whole_bytes(), bytes);
  return {records.whole_bytes(), records.whole_bytes() + bytes.size()};
}

bool holds_sound_records(const std::filesystem::path& path, ByteRange range) {
  try {
    const DiskFile file(path, DiskFile::Access::kRead);
    if (file.size_bytes() < range.to) return false;
    const std::string bytes = file.read(range.from, range.to - range.from);
    for (std::size_t at = 0; at < bytes.size(); at += kRecordBytes) {
      if (!summarise(std::string_view(bytes).substr(at, kRecordBytes))) return false;
    }
    return true;
  } catch (const std::system_error&) {
    return false;
  }
}

void thin_day_file(const std::filesystem::path& path, std::span<const TimeWindow> spared,
                   Coverage& left) {
  const DiskFile file(path, DiskFile::Access::kRead);
  const Records records(file);
  std::string kept;
  std::optional<RecordSummary> last;
  for (auto window = spared.begin(); window != spared.end(); ++window) {
    records.visit(*window, [&](std::string_view bytes, RecordSummary record) {
      const auto touches = [&](TimeWindow other) { return overlap(other, record.window); };
      if (std::any_of(spared.begin(), window, touches)) return;
      record.number = number_before(last, record.window.from_ns) % kLastRecordNumber + 1;
      kept += bytes;
      set_record_number(&kept[kept.size() - kRecordBytes], record.number);
      left.add(record.window, record.slack_ns);
      last = record;
    });
  }
  if (kept.empty()) {
    std::filesystem::remove(path);
  } else if (kept.size() < records.whole_bytes()) {
    replace_file(path, kept);
  }
}

}  // namespace plumbline::ingest
