#include "backends/backend.hpp"

#include "raster/groups.hpp"

namespace rastrum {

void HostKeys::rasterize(const DrawList& list, RasterPass pass, rules::Key* keys) {
  if (list.has_groups) {
    return rasterize_in_groups(list, pass, keys,
                               [this](const DrawList& group, const RasterPass& own, rules::Key* drawn) {
                                 rasterize(group, own, drawn);
                               });
  }
  ComputeDevice& device = backend_.device();
  if (device.is_host()) return backend_.rasterize(list, pass, keys);
  const std::size_t count = list.pixel_count();
  if (pass.peeled != nullptr) pass.peeled = peeled_.assign({pass.peeled, count});
  backend_.rasterize(list, pass, pass.continues ? keys_.assign({keys, count}) : keys_.reserve(count));
  device.download(keys, keys_.data(), count * sizeof *keys);
}

std::unique_ptr<Pending> deferred(std::function<Output()> draw) {
  class Deferred final : public Pending {
   public:
    explicit Deferred(std::function<Output()> work) : work_(std::move(work)) {}
    Output finish() override { return work_(); }

   private:
    std::function<Output()> work_;
  };
  return std::make_unique<Deferred>(std::move(draw));
}

}  // namespace rastrum
