#include "gradients/operations.hpp"

#include <bit>

#include "device/host_device.hpp"
#include "device/sum_arrays.hpp"

namespace rastrum::gradients {
namespace {

/// Each operation as a sequence of kernels, with the scratch memory that those reuse.
class GeneralForms {
 public:
  GeneralForms(ComputeDevice& device, Rasterize rasterize)
      : device_(device), rasterize_(std::move(rasterize)) {}

  void operator()(const DrawRast& drawing) {
    const uint32_t pixels = drawing.in.space.images.pixel_count();
    rasterize_(drawing.to_list(device_, peeled_), keys_.reserve(pixels));
    device_.for_each(pixels, ResolveRast{drawing.in, keys_.data(), drawing.rast, drawing.rast_db});
  }

  void operator()(const FindTwins& find) {
    const auto count = static_cast<uint32_t>(find.triangles.size), buckets = std::bit_ceil(2 * count);
    assert(count < 1U << 30);
    const EdgeTable table{find.triangles, edge_heads_.filled(buckets, 0xFF),
                          edge_links_.reserve(size_t{3} * count), buckets - 1};
    device_.for_each(count, ChainEdges{table});
    device_.for_each(count, PairEdges{table, find.twins});
  }

  void operator()(const SumVertexTerms& sum) {
    const size_t length = size_t{sum.out.count} * sum.out.channels;
    const auto accumulate = [&]<class Terms>(const Terms& terms) {
      const Images images = images_under(terms);
      sums_.accumulate(images.views * images.height * runs_across(images),
                       SumAtVertices<Terms>{terms, sum.out.channels}, length, sum.bits());
    };
    std::visit(accumulate, sum.terms);
    sums_.finish({sum.out.values, length});
  }

  void operator()(const SumTexelTerms& sum) {
    SumTexelGradients kernel{sum.in, sum.grad_out};
    size_t length = 0;
    for (size_t level = 0; level < sum.levels.size(); length += sum.levels[level++].size())
      kernel.level_starts[level] = length;
    const uint32_t pixels = sum.in.images.pixel_count();
    sums_.accumulate(pixels, kernel, length, bits_for_terms(4ULL * pixels));
    for (size_t level = 0; level < sum.levels.size(); ++level)
      sums_.finish(sum.levels[level], kernel.level_starts[level]);
  }

 private:
  ComputeDevice& device_;
  Rasterize rasterize_;
  SumArrays sums_{device_};
  DeviceArray<Key> keys_{device_}, peeled_{device_};
  DeviceArray<uint32_t> edge_heads_{device_}, edge_links_{device_};
};

}  // namespace

ClipList DrawRast::to_list(ComputeDevice& device, DeviceArray<Key>& peeled) const {
  assert(ranges.empty() || ranges.size() == in.space.images.views);
  if (previous == nullptr) return {in, ranges};
  const Images& images = in.space.images;
  device.for_each(images.pixel_count(),
                  FindPeeledKeys{{previous, images}, peeled.reserve(images.pixel_count())});
  return {in, ranges, peeled.data()};
}

int32_t SumVertexTerms::bits() const {
  return bits_for_terms(3ULL *
                        std::visit([](const auto& own) { return images_under(own); }, terms).pixel_count());
}

void define_kernels(ComputeDevice& host) { define_host_kernels(host, Kernels{}); }

void define_operations(ComputeDevice& device, Rasterize rasterize) {
  device.define_all<DrawRast, FindTwins, SumVertexTerms, SumTexelTerms>(
      std::make_shared<GeneralForms>(device, std::move(rasterize)));
}

}  // namespace rastrum::gradients
