#include "gradients/pipeline.hpp"

#include <bit>

namespace rastrum::gradients {
namespace {

/// How large triangles are shared out. None of these changes a bit.
struct Sharing {
  int32_t queued_cells;
  uint32_t workers;
};
constexpr Sharing on_host{4096, 256}, on_device{few_cells, 1 << 17};
constexpr uint32_t queue_capacity = 1 << 18;

}  // namespace

int32_t bits_for_terms(uint64_t most_terms) {
  return std::min(51, 62 - static_cast<int>(std::bit_width(most_terms)));
}

int32_t bits_for_terms(const VertexTerms& terms) {
  return bits_for_terms(3ULL *
                        std::visit([](const auto& t) { return images_under(t); }, terms).pixel_count());
}

void Pipeline::run(const Sweep& kernel, uint32_t count) {
  if (count != 0) runner_->run(kernel, count);
}

ProjectedMesh Pipeline::project(const ClipSpace& space, const IndexedMesh& mesh) {
  const uint32_t count = space.positions.count;
  run(ProjectVertices{space, vertices_.reserve(count)}, count);
  return {space, mesh, {vertices_.data(), count}};
}

void Pipeline::rasterize(const Drawing& drawing) {
  const ProjectedMesh& in = drawing.in;
  const uint64_t total = uint64_t{in.space.images.views} * in.mesh.triangle_count;
  const uint32_t pixels = in.space.images.pixel_count(), capacity = std::min<uint64_t>(total, queue_capacity);
  const Sharing sharing = device_.is_on_host() ? on_host : on_device;
  const Canvas canvas{in, keys_.filled(pixels, cleared_byte), drawing.previous};
  const LargeQueue queue{queued_.reserve(capacity), queue_counter_.filled(1, 0), capacity};
  if (drawing.ranges.empty())
    run(DrawTriangles{canvas, queue, 0, 0, in.mesh.triangle_count, sharing.queued_cells},
        static_cast<uint32_t>(total));
  for (uint32_t view = 0; const TriangleRange& range : drawing.ranges)
    run(DrawTriangles{canvas, queue, view++, range.first, range.count, sharing.queued_cells}, range.count);
  run(DrawQueue{canvas, queue, sharing.workers}, sharing.workers);
  run(ResolveRast{in, canvas.keys, drawing.rast, drawing.rast_db}, pixels);
}

void Pipeline::find_twins(Array<Corners> triangles, int32_t* twins) {
  const auto count = static_cast<uint32_t>(triangles.size), buckets = std::bit_ceil(2 * count);
  const EdgeTable table{triangles, edge_heads_.filled(buckets, 0xFF), edge_links_.reserve(size_t{3} * count),
                        buckets - 1};
  run(ChainEdges{table}, count);
  run(PairEdges{table, twins}, count);
}

void Pipeline::sum_at_vertices(const VertexTerms& terms, const Rows<float>& out) {
  const size_t length = size_t{out.count} * out.channels;
  const auto sum_all = [&]<class Terms>(const Terms& own) {
    const Images images = images_under(own);
    return sum(SumAtVertices<Terms>{own, out.channels}, images.views * images.height * runs_across(images),
               length, bits_for_terms(terms));
  };
  finish(std::visit(sum_all, terms), {out.values, length});
}

void Pipeline::finish(const Sums& sums, std::span<float> out, size_t first) {
  constexpr size_t most = size_t{1} << 30;
  for (size_t done = 0; done < out.size(); done += most)
    run(FinishSums{sums, first + done, out.data() + done},
        static_cast<uint32_t>(std::min(most, out.size() - done)));
}

}  // namespace rastrum::gradients
