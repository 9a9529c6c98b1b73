#include "server/placement/calibration_file.h"

#include <fmt/format.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>

#include "base/text_file.h"
#include "base/words.h"
#include "ingest/formats/number.h"

namespace plumbline::server {
namespace {

using estimators::placement::Camera;
using estimators::placement::Lens;
using Names = std::initializer_list<std::string_view>;

constexpr std::size_t kLargestBytes = std::size_t{16} << 20;  // It may hold every corner found.

[[noreturn]] void fail(const YAML::Node& node, const std::string& cause) {
  throw YAML::Exception(node.Mark(), cause);
}

// Names are compared without case or punctuation, so cameraMatrix is camera_matrix.
std::optional<YAML::Node> find(const YAML::Node& root, Names names) {
  for (const auto& entry : root) {
    if (std::ranges::count(names, name_key(entry.first.Scalar())) > 0) return entry.second;
  }
  return std::nullopt;
}

double number(const YAML::Node& node) {
  const std::optional<double> value = ingest::parse_number(node.Scalar());
  if (!value) fail(node, in_quotes(node.Scalar()) + " is not a number");
  return *value;
}

// Of an !!opencv-matrix, a list, or a list of rows.
std::vector<double> numbers(const YAML::Node& node) {
  constexpr std::size_t kLongestList = 14;
  const YAML::Node list = node.IsMap() ? find(node, {"data"}).value_or(node) : node;
  if (!list.IsSequence() || list.size() > kLongestList)
    fail(node, "this must be a short list of numbers");
  std::vector<double> values;
  for (const YAML::Node& entry : list) {
    if (!entry.IsSequence()) values.push_back(number(entry));
    for (const YAML::Node& cell : entry) values.push_back(number(cell));
  }
  return values;
}

void read_lens(const YAML::Node& root, Camera& camera) {
  const std::string model = lower_case(
      find(root, {"distortionmodel", "fisheyemodel"}).value_or(YAML::Node("0")).Scalar());
  const auto is_one_of = [&](Names names) { return std::ranges::count(names, model) > 0; };
  if (is_one_of({"equidistant", "fisheye", "1", "true"})) {
    camera.lens = Lens::kFisheye;
  } else if (!is_one_of({"plumb_bob", "rational_polynomial", "radtan", "0", "false"})) {
    fail(root,
         "the distortion model " + in_quotes(model) + " is not OpenCV's standard or fisheye one");
  }
  const auto node = find(
      root, {"distortioncoefficients", "distortioncoeffs", "distcoeffs", "distcoeff", "dist", "d"});
  if (!node)
    fail(root, "distortion_coefficients is missing; give five zeros for a lens without any");
  std::vector<double> values = numbers(*node);
  if (values.size() < 4) fail(*node, "there must be at least four distortion coefficients");
  while (!values.empty() && values.back() == 0) values.pop_back();
  if (values.size() > (camera.lens == Lens::kFisheye ? 4 : camera.distortion.size())) {
    fail(*node, "there are too many coefficients; calibrate without the tilted-sensor model");
  }
  std::ranges::copy(values, camera.distortion.begin());
}

Camera read_camera(const YAML::Node& root) {
  const auto matrix = root.IsMap() ? find(root, {"cameramatrix", "mtx", "k"}) : std::nullopt;
  if (!matrix) fail(root, "camera_matrix is missing");
  const std::vector<double> k = numbers(*matrix);
  if (k.size() != 9 || k[0] <= 0 || k[4] <= 0 || k[3] != 0 || k[6] != 0 || k[7] != 0 || k[8] != 1) {
    fail(*matrix, "camera_matrix must be [fx, skew, cx, 0, fy, cy, 0, 0, 1], in pixels");
  }
  Camera camera = {.focal_u_px = k[0], .focal_v_px = k[4], .centre = {k[2], k[5]}, .skew_px = k[1]};
  const auto size = [&](std::string_view name) {
    const auto node = find(root, {name});
    return node ? static_cast<int>(std::clamp(number(*node), 0.0, 1e6)) : 0;
  };
  camera.width = size("imagewidth");
  camera.height = size("imageheight");
  read_lens(root, camera);
  return camera;
}

}  // namespace

Camera read_calibration(const std::filesystem::path& path) {
  std::string text = read_text(path, kLargestBytes);
  // OpenCV's "%YAML:1.0" is no valid directive.
  if (const std::size_t mark = text.find("%YAML"); mark != std::string::npos) text[mark] = '#';
  try {
    return read_camera(YAML::Load(text));
  } catch (const YAML::Exception& error) {
    throw file_error(path.string(), error.mark.line + 1, error.msg);
  }
}

std::string write_calibration(const Camera& camera) {
  const int count = camera.lens == Lens::kFisheye ? 4 : static_cast<int>(camera.distortion.size());
  return fmt::format(R"(%YAML:1.0
---
image_width: {}
image_height: {}
fisheye_model: {:d}
camera_matrix: !!opencv-matrix
   rows: 3
   cols: 3
   dt: d
   data: [ {}, {}, {}, 0, {}, {}, 0, 0, 1 ]
distortion_coefficients: !!opencv-matrix
   rows: 1
   cols: {}
   dt: d
   data: [ {} ]
)",
                     camera.width, camera.height, camera.lens == Lens::kFisheye, camera.focal_u_px,
                     camera.skew_px, camera.centre.u, camera.focal_v_px, camera.centre.v, count,
                     fmt::join(camera.distortion.begin(), camera.distortion.begin() + count, ", "));
}

}  // namespace plumbline::server
