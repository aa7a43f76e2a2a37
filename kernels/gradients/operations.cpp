#include "gradients/operations.hpp"

#include <bit>

#include "device/host_device.hpp"
#include "device/sum_arrays.hpp"

namespace rastrum::gradients {
namespace {

/// How large triangles are shared out. None of these changes a bit.
struct Sharing {
  int32_t queued_cells;
  uint32_t workers;
};
constexpr Sharing on_host{4096, 256}, on_device{few_cells, 1 << 17};
constexpr uint32_t queue_capacity = 1 << 18;

/// Each operation as a sequence of kernels, with the scratch memory that those reuse.
class GeneralForms {
 public:
  explicit GeneralForms(ComputeDevice& device) : device_(device) {}

  void operator()(const DrawRast& drawing) {
    const ProjectedMesh& in = drawing.in;
    const uint64_t total = uint64_t{in.space.images.views} * in.mesh.triangle_count;
    const uint32_t pixels = in.space.images.pixel_count(),
                   capacity = std::min<uint64_t>(total, queue_capacity);
    const Sharing sharing = device_.is_host() ? on_host : on_device;
    const Canvas canvas{in, keys_.filled(pixels, cleared_byte), drawing.previous};
    const LargeQueue queue{queued_.reserve(capacity), queue_counter_.filled(1, 0), capacity};
    if (drawing.ranges.empty())
      device_.for_each(static_cast<uint32_t>(total),
                       DrawTriangles{canvas, queue, 0, 0, in.mesh.triangle_count, sharing.queued_cells});
    for (uint32_t view = 0; const TriangleRange& range : drawing.ranges)
      device_.for_each(range.count,
                       DrawTriangles{canvas, queue, view++, range.first, range.count, sharing.queued_cells});
    device_.for_each(sharing.workers, DrawQueue{canvas, queue, sharing.workers});
    device_.for_each(pixels, ResolveRast{in, canvas.keys, drawing.rast, drawing.rast_db});
  }

  void operator()(const FindTwins& find) {
    const auto count = static_cast<uint32_t>(find.triangles.size), buckets = std::bit_ceil(2 * count);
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
  SumArrays sums_{device_};
  DeviceArray<Key> keys_{device_};
  DeviceArray<QueuedTriangle> queued_{device_};
  DeviceArray<uint64_t> queue_counter_{device_};
  DeviceArray<uint32_t> edge_heads_{device_}, edge_links_{device_};
};

}  // namespace

int32_t SumVertexTerms::bits() const {
  return bits_for_terms(3ULL *
                        std::visit([](const auto& own) { return images_under(own); }, terms).pixel_count());
}

void define_kernels(ComputeDevice& host) { define_host_kernels(host, Kernels{}); }

void define_operations(ComputeDevice& device) {
  device.define_all<DrawRast, FindTwins, SumVertexTerms, SumTexelTerms>(
      std::make_shared<GeneralForms>(device));
}

}  // namespace rastrum::gradients
