#include <gmock/gmock.h>

#include <numbers>

#include "estimators/modal/vibration_mode.h"
#include "estimators/placement/simulation/renderer.h"
#include "plumbline/v1/placement.pb.h"
#include "server/placement/image_file.h"
#include "tests/support/scenario.h"

namespace plumbline::tests {
namespace {

namespace placement = estimators::placement;
using testing::DoubleNear;
using testing::HasSubstr;
using testing::Pointwise;

// As OpenCV's calibration sample writes it.
constexpr const char* kOpenCv = R"(%YAML:1.0
---
calibration_time: "Mon Mar  2 10:00:00 2026"
image_width: 640
image_height: 480
camera_matrix: !!opencv-matrix
   rows: 3
   cols: 3
   dt: d
   data: [ 8.1000000000000000e+02, 0., 322., 0.,
       810., 237., 0., 0., 1. ]
distortion_coefficients: !!opencv-matrix
   rows: 5
   cols: 1
   dt: d
   data: [ -1.2e-01, 0.08, 0.001, -0.0005, 0. ]
)";

TEST(Place, LocatesAPadOnTheGroundFromATiltedVehicle) {
  using estimators::kDegree;
  const ScratchFolder folder;
  const estimators::Pose pad = {estimators::Rotation::from_yaw(-70 * kDegree), {10.2, 5.1, -3}};
  const estimators::Pose vehicle = {
      estimators::Rotation::from_euler(-4 * kDegree, 3 * kDegree, 30 * kDegree), {10, 5, -4.5}};
  estimators::Random random(1);
  placement::Renderer renderer(placement::webcam());
  const auto& image =
      renderer.render({{placement::Surface::printed(pad, placement::landing_pad(7))}},
                      vehicle * placement::downward_mount({0.1, 0, 0.05}), random);
  const Finished done = run_plumbline(
      {"place", "locate", folder.write("camera.yaml", kOpenCv),
       folder.write("bad.png", "not an image"), folder.write("a.png", server::to_png(image)),
       "--camera-m", "0.1,0,0.05", "--json", "--poses",
       folder.write("poses.csv",
                    "file,north_m,east_m,down_m,roll_deg,pitch_deg,yaw_deg\nC:\\flight\\a.png,10,5,"
                    "-4.5,-4,3,30\n")});
  EXPECT_EQ(done.exit_code, 2);
  const auto located = parse<v1::LocatedFrames>({0, done.out});
  EXPECT_THAT(located.frames(0).error(), HasSubstr("bad.png: it is no PNG"));
  const v1::LocatedPad& seen = located.frames(1).pads().at(0);
  EXPECT_EQ(seen.location(), 7);
  EXPECT_THAT(seen.ground_position_m(), Pointwise(DoubleNear(0.02), {10.2, 5.1, -3.0}));
  EXPECT_NEAR(seen.yaw_deg(), -70, 1);
}

// Chromium prints the SVG at 96 dots an inch. To a lens of 1,000 pixels, that is 264.6 mm away.
TEST(Place, ThePadPrintsAtTrueScaleAndTheDetectorReadsIt) {
  const ScratchFolder folder;
  const std::string svg = folder.path() / "pad.svg";
  const std::string png = folder.path() / "pad.png";
  ASSERT_EQ(run_plumbline({"place", "pad", "--location", "12", "--output", svg}).exit_code, 0);
  const Finished printed =
      run({"chromium", "--headless", "--no-sandbox", "--disable-background-networking",
           "--user-data-dir=" + (folder.path() / "profile").string(), "--window-size=1700,1400",
           "--screenshot=" + png, "file://" + svg});
  ASSERT_TRUE(std::filesystem::exists(png)) << printed.err;
  const std::string lens =
      folder.write("lens.yaml", "K: [1000, 0, 850, 0, 1000, 700, 0, 0, 1]\nD: [0, 0, 0, 0]\n");
  const v1::LocatedPad pad =
      parse<v1::LocatedFrames>(run_plumbline({"place", "locate", lens, png, "--json"}))
          .frames(0)
          .pads()
          .at(0);
  EXPECT_THAT(pad.tag_ids(), testing::ElementsAre(44, 45, 46, 47));
  EXPECT_NEAR(pad.camera_position_m(2), 1000 * 0.0254 / 96, 5e-4);
  EXPECT_NEAR(pad.yaw_deg(), 0, 0.1);
  EXPECT_LT(pad.reprojection_px(), 0.5);
}

TEST(Place, ABadCalibrationIsRefusedByName) {
  const ScratchFolder folder;
  const auto refusal = [&](const std::string& from, const std::string& to) {
    std::string text = kOpenCv;
    text.replace(text.find(from), from.size(), to);
    const placement::GreyImage image = {640, 480, std::vector<std::uint8_t>(640 * 480)};
    return run_plumbline({"place", "locate", folder.write("c.yaml", text),
                          folder.write("a.png", server::to_png(image))})
        .err;
  };
  EXPECT_EQ(refusal("---\n", "---\r\n"), "");
  EXPECT_THAT(refusal("322.", "abc"), HasSubstr(R"(c.yaml:10: "abc" is not a number)"));
  EXPECT_THAT(refusal("distortion_c", "c"), HasSubstr("distortion_coefficients is missing"));
  EXPECT_THAT(refusal("640", "1280"), HasSubstr("another size"));
  EXPECT_THAT(refusal("1. ]", "1."), HasSubstr("c.yaml:"));
}

TEST(Place, TwoDronesGiveTheBeamsModeShapes) {
  const ScratchFolder folder;
  const auto study =
      parse<v1::BeamStudy>(run_plumbline({"place", "beam", "--output", folder.path(), "--json"}));
  const auto again = parse<v1::Identification>(
      run_plumbline({"identify", folder.path() / "beam.toml", folder.path() / "setup1.csv",
                     folder.path() / "setup2.csv", "--roving", "--json"}));
  for (const v1::Identification& found : {study.identification(), again}) {
    ASSERT_EQ(found.modes_size(), 2);
    for (int n = 1; n <= 2; ++n) {
      const v1::IdentifiedMode& mode = found.modes(n - 1);
      std::vector<double> theory;
      for (const v1::BeamPlace& place : study.places()) {
        EXPECT_NEAR(place.registered_m(), place.true_m(), 0.03);
        theory.push_back(std::sin(n * std::numbers::pi * place.registered_m() / 1.825));
      }
      EXPECT_NEAR(mode.frequency_hz() / (n == 1 ? 10.7 : 42.9), 1, 0.01);
      EXPECT_GT(estimators::modal_assurance(theory, {mode.channel_shape().data(), 3}), 0.99);
    }
  }
}

}  // namespace
}  // namespace plumbline::tests
