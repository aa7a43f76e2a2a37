#include "backends/reference.hpp"

#include <algorithm>

#include "backends/host_devices.hpp"
#include "raster/reference/rasterizer.hpp"
#include "raster/samples.hpp"
#include "shade/passes.hpp"

namespace rastrum::reference {
namespace {

using namespace rules;

bool composite(const Compositing& state) {
  bool goes_on = false;
  for (size_t pixel = 0; pixel < state.pixel_count; ++pixel)
    goes_on = composite_pixel(color_tables(), state, pixel) || goes_on;
  return goes_on;
}

void resolve(const Uniforms& uniforms, const Targets& targets, const Key* keys, uint32_t views) {
  for (uint32_t view = 0; view < views; ++view) {
    for (int32_t row = 0; row < uniforms.grid.height; ++row) {
      for (int32_t column = 0; column < uniforms.grid.width; ++column)
        resolve_pixel(uniforms, targets, keys, view, column, row);
    }
  }
}

class Reference final : public Backend {
 public:
  explicit Reference(const SceneData& scene) : scene_(scene) {}

  ComputeDevice& device() override { return *device_; }
  BufferPool& frame_pool(Memory /*memory*/) override { return pool_; }

  Samples sample_lens(const Region& region, const Optics& optics, bool /*cells*/) override {
    Samples samples = lens_samples(region, optics);
    sort_into_cells(*device_, samples);
    return samples;
  }

  std::unique_ptr<Pending> start(const Batch& batch, std::vector<StageTime>* /*times*/) override {
    return deferred([&] {
      Output output = borrow_output(pool_, batch);
      const auto draw = [&](const DrawList& chosen, const RasterPass& pass, Key* keys) {
        rasterize(chosen, pass, keys);
      };
      const auto shade = [&](const Pass& pass, const Targets& targets, const Key* keys) {
        resolve(host_uniforms(scene_, batch, pass), targets, keys, batch.view_count());
      };
      draw_passes(batch, output, borrow_sums(pool_, batch).get(), {pool_, draw, shade, composite});
      return output;
    });
  }

  void rasterize(const DrawList& list, const RasterPass& pass, Key* keys) override {
    reference::rasterize(scene_, list, pass, keys);
  }

 private:
  const SceneData& scene_;
  std::unique_ptr<ComputeDevice> device_ = make_reference_device();
  BufferPool pool_{allocate_host};
};

}  // namespace

std::unique_ptr<Backend> make_backend(SceneData& scene) {
  scene.unpack();
  return std::make_unique<Reference>(scene);
}

}  // namespace rastrum::reference
