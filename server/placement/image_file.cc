#include "server/placement/image_file.h"

#include <stb/stb_image.h>
#include <stb/stb_image_write.h>

#include <memory>

#include "base/text_file.h"
#include "base/words.h"

namespace plumbline::server {

using estimators::placement::GreyImage;

GreyImage read_image(const std::filesystem::path& path) {
  constexpr std::int64_t kMostPixels = 64'000'000;
  const std::string bytes = read_bytes(path, std::size_t{256} << 20);
  const auto* const data = reinterpret_cast<const stbi_uc*>(bytes.data());
  const int size = static_cast<int>(bytes.size());
  GreyImage image;
  int channels = 0;
  if (stbi_info_from_memory(data, size, &image.width, &image.height, &channels) == 0) {
    throw file_error(path.string(), 0, "it is no PNG, JPEG, BMP or PGM image");
  }
  if (std::int64_t{image.width} * std::abs(image.height) > kMostPixels) {
    throw file_error(path.string(), 0, "it has over 64 megapixels");
  }
  const std::unique_ptr<stbi_uc, decltype(&stbi_image_free)> pixels(
      stbi_load_from_memory(data, size, &image.width, &image.height, &channels, 1),
      stbi_image_free);
  if (!pixels) throw file_error(path.string(), 0, "the image is damaged or cut short");
  image.pixels.assign(pixels.get(), pixels.get() + image.width * image.height);
  return image;
}

std::string to_png(const GreyImage& image) {
  std::string bytes;
  const auto append = [](void* to, void* data, int size) {
    static_cast<std::string*>(to)->append(static_cast<const char*>(data), size);
  };
  stbi_write_png_to_func(append, &bytes, image.width, image.height, 1, image.pixels.data(),
                         image.width);
  return bytes;
}

}  // namespace plumbline::server
