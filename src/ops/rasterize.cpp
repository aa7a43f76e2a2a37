#include "ops/context.hpp"

namespace rastrum::ops {
namespace {

std::vector<TriangleRange> check_ranges(const std::vector<Range>& ranges, std::uint32_t triangles) {
  std::vector<TriangleRange> checked;
  for (const Range& range : ranges) {
    if (range.first < 0 || range.count < 0 || std::int64_t{range.first} + range.count > triangles)
      throw InvalidArgument("ranges holds (" + std::to_string(range.first) + ", " +
                            std::to_string(range.count) + "), but tri has " + std::to_string(triangles) +
                            " triangles");
    checked.push_back({static_cast<std::uint32_t>(range.first), static_cast<std::uint32_t>(range.count)});
  }
  return checked;
}

}  // namespace

void Context::rasterize(const Rasterization& in, const Output& rast, const Output& rast_db) {
  impl_->take_turn([&, &self = *impl_] {
    if (!in.ranges && in.pos.shape.size() == 2)
      throw InvalidArgument("pos must have the shape (B, V, 4), unless ranges are given");
    self.checked(in.ranges ? "with ranges, pos" : "pos", in.pos,
                 {in.ranges ? Pattern{"V", 4} : Pattern{"B", "V", 4}});
    self.checked("rast", rast, {{in.ranges ? std::ssize(*in.ranges) : in.pos.shape[0], "H", "W", 4}});
    const gradients::ClipSpace space{rows_of("pos", in.pos), images_of("rast", rast.shape)};
    float* derivatives = self.if_given("rast_db", rast_db, exactly(rast.shape));
    const float* previous = self.if_given("previous", in.previous, exactly(rast.shape));
    const gradients::IndexedMesh mesh = self.mesh_of(in.tri, "pos", in.pos.shape);
    std::vector<TriangleRange> ranges;
    if (in.ranges) {
      ranges = check_ranges(*in.ranges, mesh.triangle_count);
    } else {
      count_of("the batch", "triangles", Shape{space.images.views, mesh.triangle_count});
    }
    if (space.images.pixel_count() == 0) return;
    self.device->run(
        gradients::DrawRast{self.project(space, mesh), ranges, previous, rast.data, derivatives});
  });
}

void Context::rasterize_backward(const Input& pos, const Indices& tri, const Input& rast,
                                 const Input& grad_rast, const Input& grad_rast_db, const Output& grad_pos) {
  impl_->take_turn([&, &self = *impl_] {
    const gradients::Rast pixels = self.rast_of(rast);
    const gradients::PositionTerms terms{
        self.space_of(pos, pixels.images), self.mesh_of(tri, "pos", pos.shape), pixels,
        pixels.images.rows(self.if_given("grad_rast", grad_rast, exactly(rast.shape)), 4),
        pixels.images.rows(self.if_given("grad_rast_db", grad_rast_db, exactly(rast.shape)), 4)};
    if (self.if_given("grad_pos", grad_pos, exactly(pos.shape)) != nullptr)
      self.device->run(gradients::SumVertexTerms{terms, rows_of("grad_pos", grad_pos)});
  });
}

}  // namespace rastrum::ops
