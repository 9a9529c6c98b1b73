#include <fmt/format.h>

#include <chrono>
#include <iostream>
#include <map>

#include "base/words.h"
#include "estimators/placement/locate.h"
#include "ingest/formats/table_file.h"
#include "plumbline/v1/placement.pb.h"
#include "proto/messages.h"
#include "server/cli/place_subcommands.h"
#include "server/placement/calibration_file.h"
#include "server/placement/image_file.h"
#include "server/placement/mavlink.h"

namespace plumbline::server {
namespace {

namespace placement = estimators::placement;
using estimators::kDegree;
using estimators::Pose;
using estimators::Rotation;
using estimators::Vector3;
using ingest::TableFile;

struct Arguments {
  std::string calibration;
  std::vector<std::string> frames;
  std::string camera_m = "0,0,0";
  std::string camera_deg = "0,0,0";
  std::string poses;
  std::string site;
  std::optional<int> location;
  MavlinkArguments mavlink;
  bool json = false;
};

Vector3 three_numbers(std::string_view text, const char* flag) {
  std::array<double, 3> parts{};
  for (std::size_t i = 0; i < parts.size(); ++i) {
    const std::size_t end = i + 1 < parts.size() ? text.find(',') : text.size();
    const std::optional<double> value = ingest::parse_number(trimmed(text.substr(0, end)));
    if (!value || end == std::string_view::npos) {
      throw std::invalid_argument(fmt::format("{} takes three numbers, like 0.02,0,0.03", flag));
    }
    parts[i] = *value;
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return {parts[0], parts[1], parts[2]};
}

Rotation from_degrees(const Vector3& deg) {
  return Rotation::from_euler(deg.x * kDegree, deg.y * kDegree, deg.z * kDegree);
}

Pose pose_in(const TableFile& table, const TableFile::Row& row, bool is_level) {
  const auto cell = [&](const char* name) { return table.number(row, table.column(name)); };
  return {from_degrees(
              {is_level ? 0 : cell("roll_deg"), is_level ? 0 : cell("pitch_deg"), cell("yaw_deg")}),
          {cell("north_m"), cell("east_m"), cell("down_m")}};
}

placement::Site read_site(const std::string& path) {
  placement::Site site;
  if (path.empty()) return site;
  const TableFile table(std::filesystem::path(path), {"location", "north_m"});
  for (const TableFile::Row& row : table.rows()) {
    const std::size_t column = table.column("location");
    const int location = table.integer(row, column);
    if (location < 1 || location > placement::kMostLocations ||
        !site.emplace(location, pose_in(table, row, true)).second) {
      throw table.error(row, column, "give each location once, from 1 to 128");
    }
  }
  return site;
}

struct Exposure {
  Pose ground_from_vehicle;
  std::optional<double> time_s;
};

// Without its folder, which may be written in Windows' way.
std::string frame_name(const std::string& path) {
  return path.substr(path.find_last_of("/\\") + 1);
}

// By the frame's name.
std::map<std::string, Exposure> read_exposures(const std::string& path) {
  std::map<std::string, Exposure> exposures;
  if (path.empty()) return exposures;
  const TableFile table(std::filesystem::path(path), {"file", "north_m"});
  for (const TableFile::Row& row : table.rows()) {
    const std::size_t column = table.column("file");
    const Exposure exposure = {pose_in(table, row, false),
                               table.optional_number(row, table.find_column("time_s"))};
    if (!exposures.emplace(frame_name(row.cells[column]), exposure).second) {
      throw table.error(row, column, "that frame has a row already");
    }
  }
  return exposures;
}

void set(const Vector3& vector, google::protobuf::RepeatedField<double>& numbers) {
  for (const double part : vector.parts()) numbers.Add(part);
}

class Locator {
 public:
  explicit Locator(const Arguments& arguments)
      : arguments_(arguments),
        camera_(read_calibration(arguments.calibration)),
        vehicle_from_camera_(placement::downward_mount(
            three_numbers(arguments.camera_m, "--camera-m"),
            from_degrees(three_numbers(arguments.camera_deg, "--camera-deg")))),
        site_(read_site(arguments.site)),
        exposures_(read_exposures(arguments.poses)),
        sender_(arguments.mavlink) {
    if (const int location = arguments.location.value_or(1);
        location < 1 || location > placement::kMostLocations) {
      throw std::invalid_argument("--location is from 1 to 128");
    }
    if (!arguments.mavlink.address.empty() && !arguments.location) {
      throw std::invalid_argument("--mavlink needs --location, the pad to land on");
    }
    if (arguments.mavlink.frame == "local" && arguments.poses.empty()) {
      throw std::invalid_argument("--mavlink-frame local needs the vehicle's --poses");
    }
  }

  // A bad file costs only its own frame.
  v1::LocatedFrame locate(const std::string& path) {
    v1::LocatedFrame frame;
    frame.set_file(valid_utf8(path));
    try {
      const placement::GreyImage image = read_image(path);
      check_size(path, image);
      describe(placement::locate(camera_, detector_.detect(image), site_), exposure_of(path),
               frame);
    } catch (const std::invalid_argument& error) {
      frame.set_error(valid_utf8(error.what()));
    }
    return frame;
  }

 private:
  // Without a size in the calibration, its centre tells roughly what it was.
  void check_size(const std::string& path, const placement::GreyImage& image) const {
    const auto suits = [](int size, int stated, double centre) {
      return stated > 0 ? size == stated : std::abs(centre / size - 0.5) < 0.1;
    };
    if (suits(image.width, camera_.width, camera_.centre.u) &&
        suits(image.height, camera_.height, camera_.centre.v)) {
      return;
    }
    throw file_error(path, 0,
                     fmt::format("it is {} x {} pixels, but the calibration is for another "
                                 "size, so every distance would be wrong",
                                 image.width, image.height));
  }

  Exposure exposure_of(const std::string& path) const {
    if (arguments_.poses.empty()) return {};
    const auto found = exposures_.find(frame_name(path));
    if (found == exposures_.end())
      throw file_error(path, 0, "it has no row in " + arguments_.poses);
    return found->second;
  }

  void describe(const placement::Sightings& sightings, const Exposure& exposure,
                v1::LocatedFrame& frame) {
    const Pose ground_from_camera = exposure.ground_from_vehicle * vehicle_from_camera_;
    for (const auto& [location, fit] : sightings.pads) {
      if (location != arguments_.location.value_or(location)) continue;
      const Pose vehicle_from_pad = vehicle_from_camera_ * fit.camera_from_tags;
      const Pose ground_from_pad = ground_from_camera * fit.camera_from_tags;
      v1::LocatedPad& pad = *frame.add_pads();
      pad.set_location(location);
      set(fit.camera_from_tags.position_m, *pad.mutable_camera_position_m());
      set(vehicle_from_pad.position_m, *pad.mutable_vehicle_position_m());
      set(ground_from_pad.position_m, *pad.mutable_ground_position_m());
      pad.set_yaw_deg(ground_from_pad.rotation.yaw_rad() / kDegree);
      pad.mutable_tag_ids()->Add(fit.tag_ids.begin(), fit.tag_ids.end());
      pad.set_reprojection_px(fit.reprojection_px);
      const std::chrono::duration<double> since_boot =
          std::chrono::steady_clock::now().time_since_epoch();
      sender_.send(exposure.time_s.value_or(since_boot.count()), location, vehicle_from_pad,
                   exposure.ground_from_vehicle);
    }
    for (const placement::DroneSighting& seen : sightings.drones) {
      const Pose ground_from_drone = ground_from_camera * seen.camera_from_drone;
      v1::LocatedDrone& drone = *frame.add_drones();
      drone.set_drone(seen.drone);
      set(ground_from_drone.position_m, *drone.mutable_ground_position_m());
      drone.set_yaw_deg(ground_from_drone.rotation.yaw_rad() / kDegree);
      if (!seen.location) continue;
      drone.set_location(*seen.location);
      set(seen.pad_from_drone.position_m, *drone.mutable_pad_position_m());
    }
  }

  const Arguments& arguments_;
  placement::Camera camera_;
  Pose vehicle_from_camera_;
  placement::Site site_;
  std::map<std::string, Exposure> exposures_;
  LandingTargetSender sender_;
  placement::TagDetector detector_;
};

std::string format_frame(const v1::LocatedFrame& frame) {
  std::string text;
  for (const v1::LocatedPad& pad : frame.pads()) {
    text += fmt::format(
        "{}: location {} at north, east, down {:.3f} m, yaw {:.1f} deg; tags {}, {:.2f} px\n",
        frame.file(), pad.location(), fmt::join(pad.ground_position_m(), ", "), pad.yaw_deg(),
        fmt::join(pad.tag_ids(), " "), pad.reprojection_px());
  }
  for (const v1::LocatedDrone& drone : frame.drones()) {
    text += fmt::format("{}: drone {} at north, east, down {:.3f} m, yaw {:.1f} deg", frame.file(),
                        drone.drone(), fmt::join(drone.ground_position_m(), ", "), drone.yaw_deg());
    if (drone.has_location()) {
      text += fmt::format("; on location {} at {:.3f} m", drone.location(),
                          fmt::join(drone.pad_position_m(), ", "));
    }
    text += "\n";
  }
  return text.empty() ? frame.file() + ": no pad\n" : text;
}

void run(const Arguments& arguments) {
  Locator locator(arguments);
  v1::LocatedFrames all;
  int failures = 0;
  const auto take = [&](const std::string& path) {
    const v1::LocatedFrame frame = locator.locate(path);
    if (!frame.error().empty()) {
      std::cerr << frame.error() << '\n';
      ++failures;
    } else if (!arguments.json) {
      std::cout << format_frame(frame) << std::flush;
    }
    if (arguments.json) *all.add_frames() = frame;
  };
  for (const std::string& path : arguments.frames) {
    if (path != "-") take(path);
    for (std::string line; path == "-" && std::getline(std::cin, line);) {
      if (line.ends_with('\r')) line.pop_back();
      if (!line.empty()) take(line);
    }
  }
  if (arguments.json) std::cout << to_json(all);
  if (failures > 0)
    throw std::invalid_argument(fmt::format("{} of the frames could not be used", failures));
}

}  // namespace

Command place_locate() {
  const auto arguments = std::make_shared<Arguments>();
  std::vector<Option> options = {
      {"CALIBRATION", &arguments->calibration, "The camera's, as OpenCV's YAML", true},
      {"FRAME", &arguments->frames, "Image files, or - to read their names from standard input",
       true},
      {"--camera-m", &arguments->camera_m, "The camera's place: forward, right, down"},
      {"--camera-deg", &arguments->camera_deg,
       "Its roll, pitch and yaw from straight down, top forward"},
      {"--poses", &arguments->poses,
       "CSV of the vehicle's pose at each frame; by default level, facing north"},
      {"--site", &arguments->site,
       "CSV of the pads' places, to find a hidden one from its neighbours"},
      {"--location", &arguments->location, "Only this pad"},
      {"--json", &arguments->json, "Print JSON"}};
  std::ranges::move(options_for(arguments->mavlink), std::back_inserter(options));
  return {.name = "locate",
          .summary = "Find landing pads and landed drones in camera frames",
          .example = "plumbline place locate camera.yaml frame.png --camera-m 0.02,0,0.03",
          .options = std::move(options),
          .run = [arguments] { run(*arguments); }};
}

}  // namespace plumbline::server
