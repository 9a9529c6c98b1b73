#pragma once

#include <array>
#include <memory>
#include <vector>

#include "estimators/placement/camera.h"

namespace plumbline::estimators::placement {

struct Detection {
  int id = 0;
  std::array<Pixel, 4> corners;  // In the order of Tag::corners_m().

  double side_px() const;
};

// Finds tag36h11 tags with libapriltag, on the calling thread.
class TagDetector {
 public:
  TagDetector();
  ~TagDetector();
  TagDetector(const TagDetector&) = delete;
  TagDetector& operator=(const TagDetector&) = delete;

  // Every tag in the image.
  std::vector<Detection> detect(const GreyImage& image);

  // For consecutive frames, and quicker. While the last frame showed the pad of `location`, it
  // looks only round there, and more coarsely once the pad is near. So it may miss other tags.
  std::vector<Detection> follow(const GreyImage& image, int location);

 private:
  struct Library;
  struct Window {
    int left = 0;
    int top = 0;
    int right = 0;
    int bottom = 0;
    int coarseness = 1;
  };
  std::vector<Detection> detect_in(const GreyImage& image, Window window);

  std::unique_ptr<Library> library_;
  std::vector<Detection> followed_;
};

}  // namespace plumbline::estimators::placement
