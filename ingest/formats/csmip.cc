#include "ingest/formats/csmip.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/words.h"
#include "ingest/formats/fortran_text.h"
#include "ingest/formats/record_builder.h"

namespace plumbline::ingest {
namespace {

// The lines of text, and then of numbers, before the samples of a V1 and of a V2 channel.
constexpr std::size_t kV1TextLines = 13, kV1NumberLines = 14;
constexpr std::size_t kV2TextLines = 25, kV2NumberLines = 20;
constexpr std::size_t kFilmWidth = 7, kV2Width = 10;

bool starts_with_words(std::string_view line, std::string_view words) {
  return lower_case(trimmed(line).substr(0, words.size())) == words;
}

// 1 or 2 for the first line of a channel, else 0.
int volume_of(std::string_view line) {
  if (starts_with_words(line, "uncorrected accelerogram")) return 1;
  return starts_with_words(line, "corrected accelerogram") ? 2 : 0;
}

struct Prose {
  std::vector<std::string_view> lines;

  // What follows `words` where they first occur.
  std::string_view after(std::string_view words) const {
    const auto line = std::ranges::find_if(lines, [&](auto one) { return has_words(one, words); });
    return line == lines.end() ? std::string_view() : ingest::after(*line, words);
  }

  // "Chan 2: 270 Deg (Sta Chn: 15) Location: Roof", from its number on.
  std::string_view channel() const {
    const auto line = std::ranges::find_if(lines, [](auto one) {
      return starts_with_words(one, "chan") && leading_number(ingest::after(one, "chan"));
    });
    return line == lines.end() ? std::string_view() : ingest::after(*line, "chan");
  }
};

// "2/13/12, 21:06:45.0 UTC". Nothing without a zone that is known.
std::optional<TimeNs> start_time(const Prose& prose) {
  std::string_view text = prose.after("start time:");
  if (text.empty()) text = prose.after("trigger time:");
  std::array<double, 6> fields{};  // Month, day, year, hour, minute, second.
  for (double& field : fields) {
    field = std::clamp(leading_number(text).value_or(-1), -1.0, 9999.0);
    text = trimmed(text.substr(std::min(text.find_first_of("/,: ") + 1, text.size())));
  }
  const auto [month, day, short_year, hour, minute, second] = fields;
  int year = static_cast<int>(short_year);
  // The first accelerogram is from 1933. Beyond 2032, the year in the title tells the century.
  if (year >= 0 && year < 100) {
    year += year < 33 || !prose.after(fmt::format(", {} ", 2000 + year)).empty() ? 2000 : 1900;
  }
  const auto time = utc_time(year, month, day, hour, minute, second);
  for (const auto& [zone, hours_behind] :
       {std::pair("utc", 0), std::pair("gmt", 0), std::pair("pdt", 7), std::pair("pst", 8)}) {
    if (time && starts_with_words(text, zone)) return *time + hours_behind * 3600 * kSecondNs;
  }
  return std::nullopt;
}

RecordChannel describe(const Prose& prose, const LineReader& lines) {
  std::string_view station = before(prose.after("station no."), " ");
  if (station.empty()) station = before(prose.after("station id."), " ");
  // A station with several recorders numbers the channels of each from 1, and then all together.
  auto number = leading_number(after(prose.channel(), "sta chn"));
  if (!number) number = leading_number(prose.channel());
  if (!number) throw lines.error("the header has no line such as \"Chan 1: 360 Deg\"");
  RecordChannel channel{
      .id = fmt::format("{}.CH{}", station.empty() ? file_stem(lines.file()) : station, *number),
      .description = std::string(after(prose.channel(), "location:"))};
  const std::string_view direction = after(prose.channel(), ":");
  const bool vertical = starts_with_words(direction, "up") || starts_with_words(direction, "down");
  set_direction(channel, leading_number(direction), vertical ? 0 : 90);
  return channel;
}

Unit read_unit(std::string_view text, const LineReader& lines) {
  const std::string_view name = text.substr(0, text.find_first_of(" .)"));
  const auto unit = parse_unit(name);
  if (!unit) throw lines.error(in_quotes(name) + " is not a known unit");
  return *unit;
}

// "13200 Accelerogram points at 200 pts/sec in units of g . Format: (8f9.6)", or with no such line
// the times and values that were digitized from film.
std::pair<SampleBlock, Unit> read_v1(const Prose& prose, LineReader& lines) {
  if (!has_words(lines.peek(), "points at")) {
    const Unit unit = read_unit(prose.after("are sec and"), lines);
    const std::size_t count =
        lines.checked_count(leading_number(prose.after("no. of points")), "points");
    return {block_from_pairs(lines.numbers(2 * count, kFilmWidth), lines.file()), unit};
  }
  const std::string_view opening = lines.next();
  const Unit unit = read_unit(after(opening, "units of"), lines);
  const std::size_t count = lines.checked_count(leading_number(opening), "points");
  return {{.sample_rate_hz = leading_number(after(opening, "points at")).value_or(0),
           .values = lines.numbers(count, field_width(opening).value_or(0))},
          unit};
}

// "3251 points of accel data equally spaced at .020 sec." then "in cm/sec2. (8f10.6)" or
// "(units: cm/sec/sec)". The velocity and displacement that follow are not read.
std::pair<SampleBlock, Unit> read_v2(LineReader& lines) {
  const std::string_view opening = lines.next();
  const auto step_s = leading_number(after(opening, "accel data equally spaced at"));
  if (!step_s || *step_s <= 0)
    throw lines.error("expected \"points of accel data equally spaced at\"");
  const Unit unit =
      read_unit(after(opening, has_words(opening, "units:") ? "units:" : " in "), lines);
  const std::size_t count = lines.checked_count(leading_number(opening), "points");
  return {{.sample_rate_hz = 1 / *step_s,
           .values = lines.numbers(count, field_width(opening).value_or(kV2Width))},
          unit};
}

void read_channel(LineReader& lines, RecordFile& record) {
  const int volume = volume_of(lines.peek());
  const Prose prose{lines.next(volume == 1 ? kV1TextLines : kV2TextLines)};
  RecordChannel channel = describe(prose, lines);
  channel.processing_stage = volume;
  lines.next(volume == 1 ? kV1NumberLines : kV2NumberLines);
  auto [block, unit] = volume == 1 ? read_v1(prose, lines) : read_v2(lines);
  if (!has_words(lines.peek(), "points of") && lines.has_more_numbers()) {
    throw lines.error("there are more values than the header states");
  }
  const auto start = start_time(prose);
  channel.dated = start.has_value();
  block.start_ns += start.value_or(0);
  channel.blocks.push_back(std::move(block));
  record.format = fmt::format("CSMIP V{}", volume);
  add_channel(record, lines.file(), std::move(channel), unit);
}

}  // namespace

bool is_csmip(std::string_view text) {
  return volume_of(LineReader(text, {}).peek()) != 0;
}

bool is_csmip_spectra(std::string_view text) {
  return starts_with_words(LineReader(text, {}).peek(), "response and fourier");
}

RecordFile parse_csmip(std::string_view text, std::string_view file) {
  RecordFile record;
  for (LineReader lines(text, file); !lines.done();) {
    if (volume_of(lines.peek()) != 0) {
      read_channel(lines, record);
    } else {
      lines.next();
    }
  }
  return record;
}

}  // namespace plumbline::ingest
