#include "ops/context.hpp"

namespace rastrum::ops {
namespace {

/// How large triangles are shared out. None of these changes a bit.
struct Sharing {
  std::int32_t queued_cells;
  std::uint32_t workers;
};
constexpr Sharing on_host{4096, 256}, on_device{gradients::few_cells, 1 << 17};
constexpr std::uint32_t queue_capacity = 1 << 18;

/// Returns how many triangles they hold.
std::uint64_t check_ranges(const std::vector<Range>& ranges, std::uint32_t triangles) {
  std::uint64_t total = 0;
  for (const Range& range : ranges) {
    if (range.first < 0 || range.count < 0 || std::int64_t{range.first} + range.count > triangles)
      throw InvalidArgument("ranges holds (" + std::to_string(range.first) + ", " +
                            std::to_string(range.count) + "), but tri has " + std::to_string(triangles) +
                            " triangles");
    total += range.count;
  }
  return total;
}

}  // namespace

void Context::rasterize(const Rasterization& in, const Output& rast, const Output& rast_db) {
  impl_->take_turn([&, &self = *impl_] {
    if (!in.ranges && in.pos.shape.size() == 2)
      throw InvalidArgument("pos must have the shape (B, V, 4), unless ranges are given");
    const float* positions = in.ranges ? self.checked("with ranges, pos", in.pos, {{"V", 4}})
                                       : self.checked("pos", in.pos, {{"B", "V", 4}});
    self.checked("rast", rast, {{in.ranges ? std::ssize(*in.ranges) : in.pos.shape[0], "H", "W", 4}});
    const gradients::ClipSpace space{positions, images_of("rast", rast.shape)};
    float* derivatives = self.if_given("rast_db", rast_db, exactly(rast.shape));
    const float* previous = self.if_given("previous", in.previous, exactly(rast.shape));
    const gradients::IndexedMesh mesh = self.mesh_of(in.tri, "pos", in.pos.shape);
    const std::uint64_t total =
        in.ranges ? check_ranges(*in.ranges, mesh.triangle_count)
                  : count_of("the batch", "triangles", Shape{space.images.views, mesh.triangle_count});

    const std::uint32_t pixels = space.images.pixel_count(),
                        capacity = std::min<std::uint64_t>(total, queue_capacity);
    const Sharing sharing = self.bench.is_on_host() ? on_host : on_device;
    const gradients::Canvas canvas{space, self.keys.filled(pixels, gradients::cleared_byte), previous};
    const gradients::LargeQueue queue{self.queued.reserve(capacity), self.queue_counter.filled(1, 0),
                                      capacity};
    gradients::DrawTriangles draw{canvas,
                                  mesh,
                                  self.project(space, in.pos.shape),
                                  queue,
                                  0,
                                  0,
                                  mesh.triangle_count,
                                  sharing.queued_cells};
    if (in.ranges) {
      for (const Range& range : *in.ranges) {
        draw.first_triangle = range.first;
        draw.count = range.count;
        self.run(draw, draw.count);
        ++draw.first_view;
      }
    } else {
      self.run(draw, static_cast<std::uint32_t>(total));
    }
    self.run(gradients::DrawQueue{canvas, queue, sharing.workers}, sharing.workers);
    self.run(gradients::ResolveRast{space, mesh, canvas.keys, rast.data, derivatives}, pixels);
  });
}

void Context::rasterize_backward(const Input& pos, const Indices& tri, const Input& rast,
                                 const Input& grad_rast, const Input& grad_rast_db, const Output& grad_pos) {
  impl_->take_turn([&, &self = *impl_] {
    const gradients::Rast pixels = self.rast_of(rast);
    const gradients::SumPositionGradients sweep{
        self.space_of(pos, pixels.images), self.mesh_of(tri, "pos", pos.shape), pixels,
        self.if_given("grad_rast", grad_rast, exactly(rast.shape)),
        self.if_given("grad_rast_db", grad_rast_db, exactly(rast.shape))};
    if (self.if_given("grad_pos", grad_pos, exactly(pos.shape)) == nullptr) return;
    self.finish(
        self.sum(sweep, run_count(pixels.images), length_of(pos.shape), 3ULL * pixels.images.pixel_count()),
        grad_pos);
  });
}

}  // namespace rastrum::ops
