#include "reference/backend.hpp"

#include <algorithm>

#include "rules/point.hpp"

namespace rastrum::reference {
namespace {

using namespace rules;

void draw_triangle(const Uniforms& uniforms, const Draw& draw, uint32_t index, Key* keys) {
  const MeshArrays& mesh = uniforms.meshes[draw.mesh];
  const Corners c = mesh.triangles[index];
  Triangle triangle;
  if (!set_up(draw, mesh.positions[c.x], mesh.positions[c.y], mesh.positions[c.z], triangle)) return;
  const Grid& grid = uniforms.grid;
  const bool lens = grid.has_lens();
  const Box cells = cells_of(grid, triangle.extent, lens);
  for (int32_t row = cells.y0; row < cells.y1; ++row) {
    for (int32_t column = cells.x0; column < cells.x1; ++column) {
      for (uint32_t slot = first_slot(grid, column, row, lens);
           slot < first_slot(grid, column + 1, row, lens); ++slot) {
        keys[slot] = std::min(
            keys[slot], key_at(uniforms, draw, triangle, index, sample_at(grid, column, row, slot, lens)));
      }
    }
  }
}

class Reference final : public Backend {
 public:
  explicit Reference(const SceneData& scene) : scene_(scene) {}

  std::unique_ptr<Pending> start(const Batch& batch, std::vector<StageTime>* /*times*/) override {
    return deferred([&] {
      Output output = borrow_output(pool_, batch);
      std::vector<Key> keys(batch.key_count());
      std::vector<ColorSum> sums(batch.is_supersampled() ? batch.pixel_count() : 0);
      for (const Pass& pass : batch.passes) {
        draw_keys(batch, pass, keys.data());
        resolve(host_uniforms(scene_, batch, pass), targets_of(pass, output, sums.data()), keys.data(),
                batch.view_count);
      }
      return output;
    });
  }

  void draw_keys(const Batch& batch, const Pass& pass, Key* keys) override {
    std::fill_n(keys, batch.key_count(), empty_key);
    const Uniforms uniforms = host_uniforms(scene_, batch, pass);
    for (const Draw& draw : pass.draws) {
      Key* view_keys = keys + size_t{draw.view} * uniforms.grid.slot_count;
      const MeshArrays& mesh = uniforms.meshes[draw.mesh];
      for (uint32_t i = 0; !draw.points && i < mesh.triangles.size; ++i)
        draw_triangle(uniforms, draw, i, view_keys);
      for (uint32_t i = 0; draw.points && i < mesh.positions.size; ++i) {
        const auto [slot, depth_bits] =
            place_point(draw, uniforms.grid, batch.samples->optics, mesh.positions[i]);
        if (slot != no_slot)
          view_keys[slot] = std::min(view_keys[slot], make_key(depth_bits, draw.first_id + i));
      }
    }
  }

  void positions_changed(size_t /*mesh*/) override {}
  size_t prepared_bytes() const override { return 0; }

 private:
  static void resolve(const Uniforms& uniforms, const Targets& targets, const Key* keys, uint32_t views) {
    for (uint32_t view = 0; view < views; ++view) {
      for (int32_t row = 0; row < uniforms.grid.height; ++row) {
        for (int32_t column = 0; column < uniforms.grid.width; ++column) {
          Element element;
          resolve_pixel(uniforms, targets, keys, view, column, row, element);
        }
      }
    }
  }

  const SceneData& scene_;
  BufferPool pool_{allocate_host};
};

}  // namespace

std::unique_ptr<Backend> make_backend(const SceneData& scene) { return std::make_unique<Reference>(scene); }

}  // namespace rastrum::reference
