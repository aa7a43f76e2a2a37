#include "raster/draw_list.hpp"

#include "raster/samples.hpp"

namespace rastrum {

rules::Grid shifted(rules::Grid grid, rules::Sample shift) {
  assert(std::abs(shift.x) <= rules::subpixels / 2 && std::abs(shift.y) <= rules::subpixels / 2);
  grid.shift_x = shift.x;
  grid.shift_y = shift.y;
  grid.min_x += shift.x;
  grid.max_x += shift.x;
  grid.min_y += shift.y;
  grid.max_y += shift.y;
  return grid;
}

rules::Uniforms host_uniforms(const SceneData& scene, const DrawList& list, const RasterPass& pass) {
  rules::Grid grid = shifted(list.grid(), pass.shift);
  const rules::Grid& host = on_host(*list.samples).grid;
  grid.center_x = host.center_x;
  grid.center_y = host.center_y;
  grid.cube_faces = host.cube_faces;
  grid.cell_starts = host.cell_starts;
  grid.slot_pixels = host.slot_pixels;
  return {
      grid,       list.style, list.views.data(), list.draws.data(), scene.meshes().data(), &color_tables(),
      pass.peeled};
}

std::shared_ptr<rules::Key> borrow_keys(BufferPool& pool, const DrawList& list) {
  return std::static_pointer_cast<rules::Key>(
      pool.borrow((list.key_planes() * list.pixel_count() + 16) * sizeof(rules::Key)));
}

}  // namespace rastrum
