#include "ops/context.hpp"

namespace rastrum::ops {

gradients::Attributes Context::Impl::attributes_of(const Interpolation& in) {
  const gradients::Rast rast = rast_of(in.rast);
  checked("attr", in.attr, {{rast.images.views, "V", "C"}, {1, "V", "C"}, {"V", "C"}});
  const std::int64_t channels = in.attr.shape.back();
  bool is_in_order = true;
  for (std::int32_t i = 0; const std::int32_t channel : in.diff_attrs) {
    if (channel < 0 || channel >= channels)
      throw InvalidArgument("diff_attrs holds " + std::to_string(channel) + ", but attr has " +
                            std::to_string(channels) + " channels");
    is_in_order &= channel == i++;
  }
  if (!in.diff_attrs.empty() && !in.rast_db.is_given()) throw InvalidArgument("diff_attrs needs rast_db");
  return {rows_of("attr", in.attr),
          mesh_of(in.tri, "attr", in.attr.shape),
          rast,
          in.diff_attrs.empty() ? nullptr : checked("rast_db", in.rast_db, {exactly(in.rast.shape)}),
          is_in_order ? nullptr : share_channels(in.diff_attrs),
          static_cast<std::uint32_t>(in.diff_attrs.size())};
}

void Context::interpolate(const Interpolation& in, const Output& out, const Output& out_da) {
  impl_->take_turn([&, &self = *impl_] {
    gradients::Attributes attributes = self.attributes_of(in);
    const gradients::Images images = attributes.rast.images;
    self.checked("out", out, {pixels_of(images, attributes.values.channels)});
    float* derivatives = self.if_given("out_da", out_da, pixels_of(images, 2LL * attributes.derived_count));
    if (derivatives == nullptr) attributes.derived_count = 0;
    self.device->for_each(images.pixel_count(),
                          gradients::InterpolateAttributes{attributes, out.data, derivatives});
  });
}

void Context::interpolate_backward(const Interpolation& in, const Input& grad_out, const Input& grad_out_da,
                                   const Output& grad_attr, const Output& grad_rast,
                                   const Output& grad_rast_db) {
  impl_->take_turn([&, &self = *impl_] {
    const gradients::Attributes attributes = self.attributes_of(in);
    const gradients::Images images = attributes.rast.images;
    const auto given = [&](const char* name, const Input& array, std::uint32_t channels) {
      return images.rows(self.if_given(name, array, pixels_of(images, channels)), channels);
    };
    const gradients::AttributeTerms terms{attributes,
                                          {given("grad_out", grad_out, attributes.values.channels),
                                           given("grad_out_da", grad_out_da, 2 * attributes.derived_count)}};
    const gradients::FindRastGradients at_pixels{
        terms, self.if_given("grad_rast", grad_rast, pixels_of(images, 4)),
        self.if_given("grad_rast_db", grad_rast_db, pixels_of(images, 4))};
    if (self.if_given("grad_attr", grad_attr, exactly(in.attr.shape)) != nullptr)
      self.device->run(gradients::SumVertexTerms{terms, rows_of("grad_attr", grad_attr)});
    if (grad_rast.is_given() || grad_rast_db.is_given())
      self.device->for_each(images.pixel_count(), at_pixels);
  });
}

}  // namespace rastrum::ops
