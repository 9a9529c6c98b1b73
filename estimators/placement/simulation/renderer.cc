#include "estimators/placement/simulation/renderer.h"

#include <algorithm>
#include <stdexcept>

namespace plumbline::estimators::placement {
namespace {

constexpr int kTile = 8;
constexpr int kMostBlurReach = kTile;
constexpr float kGroundGrey = 115;
constexpr std::size_t kNoiseSamples = 1 << 15;  // Each row takes a random stretch of them.

// A lens's blur and a straight smear together, taken as one Gaussian.
std::vector<float> blur_weights(double blur_px, double smear_px) {
  const double variance = std::max(blur_px * blur_px + smear_px * smear_px / 12, 1e-6);
  const int reach =
      std::min(kMostBlurReach, static_cast<int>(std::ceil(2.5 * std::sqrt(variance))));
  std::vector<float> weights;
  float sum = 0;
  for (int i = -reach; i <= reach; ++i) {
    weights.push_back(static_cast<float>(std::exp(-i * i / (2 * variance))));
    sum += weights.back();
  }
  for (float& weight : weights) weight /= sum;
  return weights;
}

// `count` is a multiple of the tile, and the inner loops of fixed length become vector code.
void add_weighted(const float* __restrict from, float weight, int count, float* __restrict to) {
  for (int start = 0; start < count; start += kTile) {
    for (int i = 0; i < kTile; ++i) to[start + i] += weight * from[start + i];
  }
}

void quantise(const float* __restrict greys, const float* __restrict noise, int count,
              std::uint8_t* __restrict to) {
  for (int start = 0; start < count; start += kTile) {
    for (int i = 0; i < kTile; ++i) {
      const int level = static_cast<int>(greys[start + i] + noise[start + i]);
      to[start + i] = static_cast<std::uint8_t>(std::min(std::max(level, 0), 255));
    }
  }
}

}  // namespace

Camera webcam() {
  return {.width = 640,
          .height = 480,
          .focal_u_px = 810,
          .focal_v_px = 810,
          .centre = {322, 237},
          .distortion = {-0.12, 0.08, 0.001, -0.0005}};
}

Renderer::Renderer(const Camera& camera, const ImageFaults& faults)
    : camera_(camera), faults_(faults), image_{camera.width, camera.height} {
  if (camera.width <= 0 || camera.height <= 0 || camera.width % kTile + camera.height % kTile > 0) {
    throw std::invalid_argument("a rendered frame's width and height must be multiples of 8");
  }
  for (int v = 0; v < camera.height; ++v) {
    for (int u = 0; u < camera.width; ++u) {
      const std::optional ray = camera.ray({static_cast<double>(u), static_cast<double>(v)});
      if (!ray) throw std::invalid_argument("the lens's distortion folds over within the frame");
      rays_.push_back({static_cast<float>(ray->x), static_cast<float>(ray->y)});
    }
  }
  Random random(0);
  noise_.resize(kNoiseSamples + camera.width);
  // The half rounds to the nearest level.
  for (float& value : noise_) value = static_cast<float>(random.normal(0.5, faults.noise_grey));
  canvas_.assign(rays_.size(), kGroundGrey);
  image_.pixels.resize(rays_.size());
}

void Renderer::draw(const Surface& surface, const Pose& ground_from_camera) {
  const Pose view = surface.pose().inverse() * ground_from_camera;
  if (view.position_m.z >= 0) return;
  struct Hit {
    float column, row;
    float reach;  // Half a pixel, in cells. Negative above the horizon.
  };
  const auto height = static_cast<float>(-view.position_m.z / surface.cell_m());
  const float below_column = surface.column_at(view.position_m.y);
  const float below_row = surface.row_at(view.position_m.x);
  const auto half_pixel = static_cast<float>(0.5 / camera_.focal_u_px);
  const auto hit = [&](int pixel) {
    const Vector3 ray = view.rotation * Vector3{rays_[pixel][0], rays_[pixel][1], 1};
    const float depth = height / static_cast<float>(ray.z);
    return Hit{below_column + depth * static_cast<float>(ray.y),
               below_row - depth * static_cast<float>(ray.x), depth * half_pixel};
  };
  const int width = camera_.width;
  for (int top = 0; top < camera_.height; top += kTile) {
    for (int left = 0; left < width; left += kTile) {
      const Hit near = hit(top * width + left);
      const Hit far = hit((top + kTile - 1) * width + left + kTile - 1);
      if (!(near.reach > 0 && far.reach > 0)) continue;
      const float column = (near.column + far.column) / 2;
      const float row = (near.row + far.row) / 2;
      const float reach = 0.6F * std::hypot(near.column - far.column, near.row - far.row);
      const bool even = surface.is_even(column, row, reach);
      if (!even && surface.sample(column, row, reach).cover == 0) continue;
      left_ = std::min(left_, left);
      top_ = std::min(top_, top);
      right_ = std::max(right_, left + kTile);
      bottom_ = std::max(bottom_, top + kTile);
      const float even_grey = even ? surface.sample(column, row, near.reach).grey : 0;
      for (int start = top * width + left; start < (top + kTile) * width; start += width) {
        if (even) std::fill_n(&canvas_[start], kTile, even_grey);
        for (int pixel = start; !even && pixel < start + kTile; ++pixel) {
          const Hit at = hit(pixel);
          const Surface::Sample seen = surface.sample(at.column, at.row, at.reach);
          canvas_[pixel] = seen.grey + (1 - seen.cover) * canvas_[pixel];
        }
      }
    }
  }
}

void Renderer::develop(const Pixel& smear_px, Random& random) {
  const int width = camera_.width;
  const std::vector<float> across = blur_weights(faults_.blur_px, smear_px.u);
  const std::vector<float> down = blur_weights(faults_.blur_px, smear_px.v);
  const int across_reach = static_cast<int>(across.size() / 2);
  const int down_reach = static_cast<int>(down.size() / 2);
  const int left = std::max(left_ - kMostBlurReach, 0);
  const int count = std::min(right_ + kMostBlurReach, width) - left;
  std::vector<float> half_blurred(width + 2 * kMostBlurReach);
  float* const middle = &half_blurred[kMostBlurReach];
  std::vector<float> line(width);
  for (int v = 0; v < camera_.height; ++v) {
    std::ranges::fill(line, kGroundGrey);
    if (count > 0 && v >= top_ - down_reach && v < bottom_ + down_reach) {
      std::fill_n(middle, count, 0);
      for (int k = -down_reach; k <= down_reach; ++k) {
        const int from = std::clamp(v + k, 0, camera_.height - 1);
        add_weighted(&canvas_[from * width + left], down[k + down_reach], count, middle);
      }
      std::fill_n(half_blurred.begin(), kMostBlurReach, middle[0]);
      std::fill_n(middle + count, kMostBlurReach, middle[count - 1]);
      std::fill_n(&line[left], count, 0);
      for (int k = -across_reach; k <= across_reach; ++k) {
        add_weighted(middle + k, across[k + across_reach], count, &line[left]);
      }
    }
    quantise(line.data(), &noise_[random.index(kNoiseSamples)], width, &image_.pixels[v * width]);
  }
}

const GreyImage& Renderer::render(const Scene& scene, const Pose& ground_from_camera,
                                  Random& random, const Pixel& smear_px) {
  for (int v = top_; v < bottom_; ++v) {
    std::fill_n(&canvas_[v * camera_.width + left_], right_ - left_, kGroundGrey);
  }
  left_ = camera_.width;
  top_ = camera_.height;
  right_ = bottom_ = 0;
  for (const Surface& surface : scene.surfaces) draw(surface, ground_from_camera);
  develop(smear_px, random);
  return image_;
}

}  // namespace plumbline::estimators::placement
