#include "raster/clip_list.hpp"

#include "raster/draw_list.hpp"
#include "raster/samples.hpp"

namespace rastrum {

rules::Uniforms ClipList::uniforms() const {
  const rules::Images& images = in.space.images;
  const rules::Grid centered =
      pixel_samples(Size{static_cast<int>(images.width), static_cast<int>(images.height)}).grid;
  // The origin of clip space is the middle of the image, which along an even side lies between two pixels.
  const rules::Sample first = in.space.sample_at(0, 0);
  return {.grid = shifted(centered, {first.x - centered.first_x(), first.y - centered.first_y()}),
          .peeled = peeled};
}

}  // namespace rastrum
