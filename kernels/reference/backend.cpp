#include "reference/backend.hpp"

#include <algorithm>

#include "prepare/samples.hpp"
#include "reference/stages.hpp"

namespace rastrum::reference {
namespace {

using namespace rules;

class Reference final : public Backend {
 public:
  explicit Reference(const SceneData& scene) : scene_(scene) {}

  BufferPool& frame_pool(Memory /*memory*/) override { return pool_; }

  Samples sample_lens(Size size, const Optics& optics) override {
    Samples samples = lens_samples(size, optics);
    sort_into_cells(samples);
    return samples;
  }

  std::unique_ptr<Pending> start(const Batch& batch, std::vector<StageTime>* /*times*/) override {
    return deferred([&] {
      Output output = borrow_output(pool_, batch);
      std::vector<Key> keys(batch.pixel_count());
      std::vector<ColorSum> sums(batch.is_supersampled() ? batch.pixel_count() : 0);
      for (const Pass& pass : batch.passes) {
        draw_keys(batch, pass, keys.data());
        resolve(host_uniforms(scene_, batch, pass), targets_of(pass, output, sums.data()), keys.data(),
                batch.view_count());
      }
      return output;
    });
  }

  void draw_keys(const Batch& batch, const Pass& pass, Key* keys) override {
    std::fill_n(keys, batch.pixel_count(), empty_key);
    raster(host_uniforms(scene_, batch, pass), batch.samples->optics, batch.draws, keys);
  }

  void positions_changed(size_t /*mesh*/) override {}
  size_t prepared_bytes() const override { return 0; }

 private:
  const SceneData& scene_;
  BufferPool pool_{allocate_host};
};

}  // namespace

std::unique_ptr<Backend> make_backend(const SceneData& scene) { return std::make_unique<Reference>(scene); }

}  // namespace rastrum::reference
