#pragma once

#include <array>
#include <vector>

#include "estimators/placement/camera.h"
#include "estimators/placement/simulation/scene.h"
#include "estimators/signal/random.h"

namespace plumbline::estimators::placement {

// Like the paper's: 640 x 480, 43 degrees across, with a cheap lens's barrel distortion.
Camera webcam();

struct ImageFaults {
  double blur_px = 0.7;   // The standard deviation of the lens's Gaussian blur.
  double noise_grey = 3;  // That of the sensor's noise, of 255.
};

// Draws what a camera sees, through its distortion, with blur and noise. Only the tiles of the
// image that show an edge are drawn pixel by pixel.
class Renderer {
 public:
  // The camera's width and height must be multiples of 8.
  explicit Renderer(const Camera& camera, const ImageFaults& faults = {});

  // `smear_px` is how far the image moves during the exposure. The result lasts until the next
  // call.
  const GreyImage& render(const Scene& scene, const Pose& ground_from_camera, Random& random,
                          const Pixel& smear_px = {});

 private:
  void draw(const Surface& surface, const Pose& ground_from_camera);
  void develop(const Pixel& smear_px, Random& random);

  Camera camera_;
  ImageFaults faults_;
  std::vector<std::array<float, 2>> rays_;  // At depth 1.
  std::vector<float> noise_;
  std::vector<float> canvas_;
  // The part of the canvas that is not bare ground.
  int left_ = 0;
  int top_ = 0;
  int right_ = 0;
  int bottom_ = 0;
  GreyImage image_;
};

}  // namespace plumbline::estimators::placement
