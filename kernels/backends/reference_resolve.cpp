#include "raster/reference/stages.hpp"

namespace rastrum::reference {

using namespace rules;

void resolve(const Uniforms& uniforms, const Targets& targets, const Key* keys, uint32_t views) {
  for (uint32_t view = 0; view < views; ++view) {
    for (int32_t row = 0; row < uniforms.grid.height; ++row) {
      for (int32_t column = 0; column < uniforms.grid.width; ++column) {
        resolve_pixel(uniforms, targets, keys, view, column, row);
      }
    }
  }
}

}  // namespace rastrum::reference
