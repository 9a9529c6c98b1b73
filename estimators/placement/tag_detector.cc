#include "estimators/placement/tag_detector.h"

#include <apriltag/apriltag.h>
#include <apriltag/tag36h11.h>

#include <algorithm>
#include <stdexcept>

#include "estimators/placement/pad.h"

namespace plumbline::estimators::placement {
namespace {

// The library reads out of bounds on an image of a few pixels, and aborts on a vast one.
constexpr int kSmallestSidePx = 32;
constexpr int kLargestSidePx = 16384;

}  // namespace

struct TagDetector::Library {
  std::unique_ptr<apriltag_family_t, decltype(&tag36h11_destroy)> family{tag36h11_create(),
                                                                         tag36h11_destroy};
  std::unique_ptr<apriltag_detector_t, decltype(&apriltag_detector_destroy)> detector{
      apriltag_detector_create(), apriltag_detector_destroy};
};

double Detection::side_px() const {
  const auto diagonal = [&](int from) {
    return std::hypot(corners[from].u - corners[from + 2].u, corners[from].v - corners[from + 2].v);
  };
  return (diagonal(0) + diagonal(1)) / (2 * std::numbers::sqrt2);
}

TagDetector::TagDetector() : library_(std::make_unique<Library>()) {
  // Two would need a table of 37 MB, and would read a false tag twenty times as often.
  constexpr int kCorrectedBits = 1;
  // Of 255. At the default of 5, the sensor's noise counts as edges and takes most of the time.
  constexpr int kLeastContrast = 20;
  apriltag_detector_t& detector = *library_->detector;
  apriltag_detector_add_family_bits(&detector, library_->family.get(), kCorrectedBits);
  detector.nthreads = 1;
  detector.quad_sigma = 0;
  detector.qtp.min_white_black_diff = kLeastContrast;
}

TagDetector::~TagDetector() = default;

std::vector<Detection> TagDetector::detect(const GreyImage& image) {
  return detect_in(image, {0, 0, image.width, image.height});
}

std::vector<Detection> TagDetector::follow(const GreyImage& image, int location) {
  constexpr double kSwingShare = 0.08;  // Of the width, between frames: 100 degrees a second.
  constexpr double kPadReach = 0.43;    // In metres, from any tag to the pad's far side.
  constexpr double kCoarsePx = 90;      // From here on, half the pixels still show three tags.
  Window window = {0, 0, image.width, image.height};
  if (!followed_.empty()) {
    const Detection& largest = *std::ranges::max_element(followed_, {}, &Detection::side_px);
    const std::vector<Tag> tags = landing_pad(*location_of_tag(largest.id)).tags;
    const double side_m = std::ranges::find(tags, largest.id, &Tag::id)->side_m;
    const double reach_px = kSwingShare * image.width + kPadReach * largest.side_px() / side_m;
    const double u = (largest.corners[0].u + largest.corners[2].u) / 2;
    const double v = (largest.corners[0].v + largest.corners[2].v) / 2;
    window = {static_cast<int>(u - reach_px), static_cast<int>(v - reach_px),
              static_cast<int>(u + reach_px), static_cast<int>(v + reach_px),
              largest.side_px() > kCoarsePx ? 2 : 1};
  }
  std::vector<Detection> found = detect_in(image, window);
  followed_ = found;
  std::erase_if(followed_,
                [&](const Detection& each) { return location_of_tag(each.id) != location; });
  return found;
}

std::vector<Detection> TagDetector::detect_in(const GreyImage& image, Window window) {
  if (std::min(image.width, image.height) < kSmallestSidePx ||
      std::max(image.width, image.height) > kLargestSidePx ||
      std::ssize(image.pixels) != std::ptrdiff_t{image.width} * image.height) {
    throw std::invalid_argument("a frame must be 32 to 16384 pixels wide and high");
  }
  const int left = std::clamp(window.left, 0, image.width - kSmallestSidePx);
  const int top = std::clamp(window.top, 0, image.height - kSmallestSidePx);
  // The library writes to the image only to blur it, which is off.
  image_u8_t view = {std::clamp(window.right, left + kSmallestSidePx, image.width) - left,
                     std::clamp(window.bottom, top + kSmallestSidePx, image.height) - top,
                     image.width,
                     const_cast<std::uint8_t*>(&image.pixels[top * image.width + left])};
  library_->detector->quad_decimate = static_cast<float>(window.coarseness);
  const std::unique_ptr<zarray_t, decltype(&apriltag_detections_destroy)> found(
      apriltag_detector_detect(library_->detector.get(), &view), apriltag_detections_destroy);
  std::vector<Detection> detections(zarray_size(found.get()));
  for (int i = 0; i < std::ssize(detections); ++i) {
    const apriltag_detection_t* tag = nullptr;
    zarray_get(found.get(), i, static_cast<void*>(&tag));
    detections[i].id = tag->id;
    for (int corner = 0; corner < 4; ++corner) {
      // The library counts from the first pixel's corner, and not from its centre.
      detections[i].corners[corner] = {left + tag->p[corner][0] - 0.5,
                                       top + tag->p[corner][1] - 0.5};
    }
  }
  return detections;
}

}  // namespace plumbline::estimators::placement
