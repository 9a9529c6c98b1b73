#include <gmock/gmock.h>

#include "tests/estimators/placement/views.h"

namespace plumbline::estimators::placement {
namespace {

std::vector<Detection> exact_detections(const Sheet& sheet, const Pose& camera_from_sheet,
                                        const Camera& camera = webcam()) {
  std::vector<Detection> detections;
  for (const Tag& tag : sheet.tags) {
    Detection& seen = detections.emplace_back(tag.id);
    for (int i = 0; i < 4; ++i)
      seen.corners[i] = camera.project(camera_from_sheet * tag.corners_m()[i]);
  }
  return detections;
}

const Pose kSlanted = {Rotation::from_euler(0.3, -0.2, 2), {0.1, -0.05, 1.5}};

TEST(Camera, DistortsAsOpenCvsEquationsSayAndUndoesIt) {
  Camera camera = {640, 480, 800, 820, {320, 240}, 0, Lens::kStandard, {-0.2, 0.1, 0.01, 0.02}};
  // r2 = 0.05, so the radial factor is 0.99025; the tangential terms are 0.003 and 0.0015.
  const Pixel pixel = camera.project({0.4, 0.2, 2});
  EXPECT_NEAR(pixel.u, 320 + 800 * (0.2 * 0.99025 + 0.003), 1e-9);
  EXPECT_NEAR(pixel.v, 240 + 820 * (0.1 * 0.99025 + 0.0015), 1e-9);
  EXPECT_NEAR(camera.ray(pixel)->x, 0.2, 1e-8);
  camera = {640, 480, 300, 300, {320, 240}, 0, Lens::kFisheye};
  EXPECT_NEAR(camera.project({1, 0, 1}).u, 320 + 300 * std::numbers::pi / 4, 1e-9);
}

TEST(Pad, HasThePapersFourTagsWithIdsOfItsOwn) {
  using testing::Field;
  EXPECT_THAT(landing_pad(1).tags,
              testing::ElementsAre(Field(&Tag::side_m, 0.224), Field(&Tag::side_m, 0.112),
                                   Field(&Tag::side_m, 0.056), Field(&Tag::side_m, 0.028)));
  for (int location = 1; location <= kMostLocations; ++location) {
    for (const Tag& tag : landing_pad(location).tags) EXPECT_EQ(location_of_tag(tag.id), location);
  }
  EXPECT_THROW(landing_pad(kMostLocations + 1), std::invalid_argument);
}

TEST(Locate, ExactCornersGiveTheExactPose) {
  const PoseFit fit = locate(webcam(), exact_detections(landing_pad(3), kSlanted)).pads.at(0).fit;
  EXPECT_THAT(fit.tag_ids, testing::ElementsAre(8, 9, 10, 11));
  EXPECT_LT((fit.camera_from_tags.position_m - kSlanted.position_m).norm(), 1e-5);
  EXPECT_LT((fit.camera_from_tags.rotation * kSlanted.rotation.inverse()).turn_rad().norm(), 1e-4);
}

TEST(Locate, ATagInTheWrongPlaceIsLeftOut) {
  std::vector<Detection> detections = exact_detections(landing_pad(1), kSlanted);
  for (Pixel& corner : detections[1].corners) corner.u += 60;
  const PoseFit fit = locate(webcam(), detections).pads.at(0).fit;
  EXPECT_THAT(fit.tag_ids, testing::ElementsAre(0, 2, 3));
}

TEST(Locate, RenderedFramesGiveUnderThreeCentimetresAtTheirHeight) {
  PadViews views;
  double squares_m2 = 0;
  for (int i = 0; i < 30; ++i) squares_m2 += std::pow(views.next_error_m(1.4).value(), 2);
  EXPECT_LT(std::sqrt(squares_m2 / 30), 0.03);
}

TEST(Locate, FindsThePadFromTenMetresDownToTenCentimetres) {
  PadViews views;
  for (const double height_m : {10.0, 7.0, 4.0, 2.0, 1.0, 0.5, 0.3, 0.2, 0.1}) {
    int found = 0;
    for (int i = 0; i < 10; ++i)
      found += views.next_error_m(height_m).value_or(height_m) < 0.1 * height_m ? 1 : 0;
    EXPECT_GE(found, 7) << height_m;
  }
}

TEST(Locate, FindsALandedDroneOnItsPad) {
  const Pose stance = {Rotation::from_yaw(0.5), {0.03, 0.06, -0.12}};
  const Site site = {{2, {}}, {3, {.position_m = {0, 0.45, 0}}}};  // It hides its own pad.
  Scene scene;
  for (const auto& [location, pose] : site)
    scene.surfaces.push_back(Surface::printed(pose, landing_pad(location)));
  scene.add_drone(5, stance);
  Random random(1);
  Renderer renderer(webcam());
  const GreyImage& image = renderer.render(scene, downward_mount({0, 0, -1.4}), random);
  const DroneSighting drone = locate(webcam(), TagDetector().detect(image), site).drones.at(0);
  EXPECT_EQ(drone.drone, 5);
  EXPECT_EQ(drone.location, 2);
  EXPECT_LT((drone.pad_from_drone.position_m - stance.position_m).horizontal().norm(), 0.02);
  EXPECT_NEAR(drone.pad_from_drone.rotation.yaw_rad(), 0.5, 0.05);
}

}  // namespace
}  // namespace plumbline::estimators::placement
