#include "ops/context.hpp"

namespace rastrum::ops {
namespace {

Shape next_level(Shape shape) {
  for (std::int64_t& side : std::span(shape).last(3).first(2)) side = std::max<std::int64_t>(side / 2, 1);
  return shape;
}

/// A cube map's faces count as views.
gradients::Images texels_of(const std::string& name, const Shape& shape) {
  const std::span<const std::int64_t> sides = std::span(shape).last(3).first(2);
  if (sides[0] == 0 || sides[1] == 0) throw InvalidArgument(name + " has no texels");
  return images_of(name, Shape{shape[0] * (shape.size() == 5 ? 6 : 1), sides[0], sides[1]});
}

std::string level_name(std::size_t level) {
  return level == 0 ? "tex" : "mip level " + std::to_string(level);
}

}  // namespace

gradients::Sampler Context::Impl::sampler_of(const Sampling& in) {
  if (in.levels.empty()) throw InvalidArgument("levels must hold the texture");
  if (in.filter < Filter::nearest || in.filter > Filter::linear_mipmap_linear)
    throw InvalidArgument("filter is unknown");
  if (in.boundary < Boundary::wrap || in.boundary > Boundary::cube)
    throw InvalidArgument("boundary is unknown");
  const bool is_cube = in.boundary == Boundary::cube, has_mips = in.filter > Filter::linear;
  gradients::Sampler out{};
  out.uv = checked(is_cube ? "for a cube map, uv" : "uv", in.uv, {{"B", "H", "W", is_cube ? 3 : 2}});
  // A list of points may be an image of one long row.
  count_of("uv", "pixels", std::span(in.uv.shape).first(3));
  out.images = {static_cast<std::uint32_t>(in.uv.shape[0]), static_cast<std::uint32_t>(in.uv.shape[1]),
                static_cast<std::uint32_t>(in.uv.shape[2])};
  Shape shape = in.levels[0].shape;
  const Side views = out.images.views, n = shape.size() == 5 ? Side(shape[2]) : Side("n");
  out.levels[0] =
      is_cube ? checked("for a cube map, tex", in.levels[0], {{views, 6, n, n, "C"}, {1, 6, n, n, "C"}})
              : checked("tex", in.levels[0], {{views, "h", "w", "C"}, {1, "h", "w", "C"}});
  const gradients::Images texels = texels_of("tex", shape);
  out.level_count = 1;
  for (std::size_t level = 1; level < in.levels.size(); ++level) {
    if (next_level(shape) == shape) throw InvalidArgument("mip has more levels than lead down to 1 x 1");
    shape = next_level(shape);
    out.levels[level] = checked(level_name(level), in.levels[level], {exactly(shape)});
    out.level_count += has_mips ? 1 : 0;
  }
  out.base = {static_cast<std::int32_t>(texels.width), static_cast<std::int32_t>(texels.height),
              static_cast<gradients::Boundary>(in.boundary)};
  out.channels = static_cast<std::uint32_t>(shape.back());
  out.shared = shape[0] == 1;
  out.filter = static_cast<gradients::Filter>(in.filter);
  out.uv_da = if_given("uv_da", in.uv_da, pixels_of(out.images, is_cube ? 6 : 4));
  out.bias = if_given("mip_level_bias", in.mip_level_bias, {views, out.images.height, out.images.width});
  if (has_mips && !in.uv_da.is_given() && !in.mip_level_bias.is_given())
    throw InvalidArgument("a filter with mipmaps needs uv_da or mip_level_bias");
  return out;
}

void Context::texture(const Sampling& in, const Output& out) {
  impl_->take_turn([&, &self = *impl_] {
    const gradients::Sampler sampler = self.sampler_of(in);
    self.checked("out", out, {pixels_of(sampler.images, sampler.channels)});
    self.device->for_each(sampler.images.pixel_count(), gradients::SampleTexture{sampler, out.data});
  });
}

void Context::texture_backward(const Sampling& in, const Input& grad_out,
                               const SamplingGradients& gradients) {
  impl_->take_turn([&, &self = *impl_] {
    const gradients::Sampler sampler = self.sampler_of(in);
    const std::uint32_t pixels = sampler.images.pixel_count();
    self.checked("grad_out", grad_out, {pixels_of(sampler.images, sampler.channels)});
    const gradients::FindLookupGradients at_pixels{
        sampler, grad_out.data, self.if_given("the gradient of uv", gradients.uv, exactly(in.uv.shape)),
        self.if_given("the gradient of uv_da", gradients.uv_da, exactly(in.uv_da.shape)),
        self.if_given("the gradient of mip_level_bias", gradients.mip_level_bias,
                      exactly(in.mip_level_bias.shape))};
    if (!gradients.levels.empty()) {
      if (gradients.levels.size() != in.levels.size())
        throw InvalidArgument("levels must have a gradient each, or none");
      std::vector<std::span<float>> levels;
      for (std::size_t i = 0; i < in.levels.size(); ++i) {
        levels.emplace_back(self.checked("the gradient of " + level_name(i), gradients.levels[i],
                                         {exactly(in.levels[i].shape)}),
                            length_of(in.levels[i].shape));
      }
      self.device->run(gradients::SumTexelTerms{sampler, grad_out.data, levels});
    }
    if (gradients.uv.is_given() || gradients.uv_da.is_given() || gradients.mip_level_bias.is_given())
      self.device->for_each(pixels, at_pixels);
  });
}

gradients::LevelPair Context::Impl::levels_of(const std::string& fine_name, const Input& fine,
                                              const std::string& coarse_name, const Input& coarse) {
  checked(fine_name, fine, {{"B", "h", "w", "C"}, {"B", 6, "n", "n", "C"}});
  const gradients::Images texels = texels_of(fine_name, fine.shape);
  checked(coarse_name, coarse, {exactly(next_level(fine.shape))});
  return {texels, texels_of(coarse_name, coarse.shape), static_cast<std::uint32_t>(fine.shape.back())};
}

void Context::downsample(const Input& fine, const Output& coarse) {
  impl_->take_turn([&, &self = *impl_] {
    const gradients::LevelPair levels = self.levels_of("tex", fine, "its next level", coarse);
    self.device->for_each(levels.coarse.pixel_count(), gradients::Downsample{levels, fine.data, coarse.data});
  });
}

void Context::downsample_backward(const Input& grad_coarse, const Output& grad_fine) {
  impl_->take_turn([&, &self = *impl_] {
    const gradients::LevelPair levels = self.levels_of("grad_fine", grad_fine, "grad_coarse", grad_coarse);
    self.device->for_each(levels.fine.pixel_count(),
                          gradients::SpreadLevelGradients{levels, grad_coarse.data, grad_fine.data});
  });
}

}  // namespace rastrum::ops
