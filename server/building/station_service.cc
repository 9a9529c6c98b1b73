#include "server/building/station_service.h"

#include <fmt/format.h>
#include <unistd.h>

#include <cstdlib>

#include "base/digest.h"
#include "base/durable_file.h"
#include "base/log.h"
#include "base/text_file.h"
#include "base/toml_limits.h"
#include "base/words.h"
#include "ingest/formats/station_xml.h"
#include "ingest/sources/seedlink_catalogue.h"
#include "ingest/sources/seedlink_request.h"
#include "ingest/sources/waveform_archives.h"

namespace plumbline::server {
namespace {

namespace fs = std::filesystem;

// A server that starts after an earthquake must not wait long for a network that is down.
constexpr double kWaitWithCopyS = 3;
constexpr double kWaitWithoutCopyS = 30;

std::string query_of(const TomlTable& root, const std::string& service) {
  if (!ingest::is_plain_http_url(service)) {
    root.fail("station_xml", R"(station_xml must be a file, or a URL without a login, such as )"
                             R"("https://data.example.org")");
  }
  std::set<std::string> channels;
  for (const TomlTable& sensor : root.tables("sensor")) {
    const std::string name(trimmed(sensor.text("channel").value_or("")));
    if (ingest::is_stream_name(name)) channels.insert(ingest::in_capitals(name));
  }
  if (channels.empty()) {
    root.fail("station_xml", "a station service needs sensors whose channel is NET.STA.LOC.CHA");
  }
  return ingest::station_query(service, channels);
}

// A service dates each answer, in the header before the first network. That is no change.
bool has_same_networks(std::string_view first, std::string_view second) {
  const auto networks = [](std::string_view xml) {
    return xml.substr(std::min(xml.find("Network "), xml.size()));
  };
  return networks(first) == networks(second);
}

}  // namespace

bool is_station_service(const std::string& station_xml) {
  return station_xml.starts_with("http://") || station_xml.starts_with("https://");
}

fs::path StationCopies::make_folder() const {
  fs::path folder = folder_;
  if (folder.empty()) {
    const char* cache = std::getenv("XDG_CACHE_HOME");
    const char* home = std::getenv("HOME");
    if (cache == nullptr && home == nullptr) throw std::runtime_error("HOME is not set");
    folder = (cache != nullptr ? fs::path(cache) : fs::path(home) / ".cache") / "plumbline" /
             "station-xml";
  }
  // A new data folder is private to its owner.
  if (fs::create_directories(folder.parent_path())) {
    fs::permissions(folder.parent_path(), fs::perms::owner_all);
  }
  fs::create_directories(folder);
  return fs::absolute(folder);
}

BuildingFile StationCopies::read(const fs::path& path, std::optional<TimeNs> time_ns) {
  const std::string text = read_text(path, kLargestTomlBytes);
  const TomlTable root = TomlTable::parse(text, path);
  const std::string service = root.text("station_xml").value_or("");
  if (!is_station_service(service)) return parse_building_file(text, path, time_ns);
  const std::scoped_lock one_request_at_a_time(mutex_);
  const std::string query = query_of(root, service);
  const auto parse_with = [&](const fs::path& xml) {
    return parse_building_file(text, path, time_ns, {{"station_xml", NamedFile{xml}}});
  };
  // Named after the building's file and not the query, so that it outlasts a change of sensors.
  const fs::path copy =
      make_folder() / (sha256(service + fs::weakly_canonical(path).string()) + ".xml");
  const fs::path fresh = fmt::format("{}.{}", copy.string(), ::getpid());
  const bool has_copy = fs::exists(copy);
  if (has_copy && failed_services_.contains(service)) return parse_with(copy);
  bool has_answered = false;
  try {
    const std::string xml = ingest::http_get(
        query, {has_copy ? kWaitWithCopyS : kWaitWithoutCopyS, ingest::kLargestStationXmlBytes});
    has_answered = true;
    if (xml.empty()) throw std::runtime_error("it has none of the building's channels");
    if (!ingest::is_station_xml(xml)) throw std::runtime_error("its answer is not StationXML");
    if (!has_copy || !has_same_networks(xml, read_bytes(copy))) {
      replace_file(fresh, xml);
      if (has_copy) parse_with(fresh);  // An answer that cannot be used leaves the copy alone.
      fs::rename(fresh, copy);
    }
  } catch (const std::exception& error) {
    std::error_code ignored;
    fs::remove(fresh, ignored);
    if (!has_answered) failed_services_.insert(service);
    if (!has_copy) {
      root.fail("station_xml", fmt::format("the station service failed, and no copy has been kept "
                                           "yet: {}",
                                           error.what()));
    }
    log_warning("{}: using the kept copy of its StationXML, since the station service failed: {}",
                path.string(), error.what());
  }
  return parse_with(copy);
}

}  // namespace plumbline::server
