#include "ops/context.hpp"

namespace rastrum::ops {

void Context::find_topology(const Indices& tri, const Tensor<std::int32_t>& topology) {
  impl_->take_turn([&, &self = *impl_] {
    self.checked("tri", tri, {{"T", 3}});
    self.checked("topology", topology, {exactly(tri.shape)});
    self.device->run(gradients::FindTwins{
        {reinterpret_cast<const rules::Corners*>(tri.data), count_of("tri", "indices", tri.shape) / 3},
        topology.data});
  });
}

gradients::Blending Context::Impl::blending_of(const Antialiasing& in) {
  const gradients::Images images = rast_of(in.rast).images;
  checked("color", in.color, {pixels_of(images, "C")});
  return {space_of(in.pos, images), mesh_of(in.tri, "pos", in.pos.shape), nullptr,
          static_cast<std::uint32_t>(in.color.shape[3])};
}

void Context::antialias(const Antialiasing& in, const Indices& topology, const Output& out,
                        const Tensor<std::int32_t>& silhouettes) {
  impl_->take_turn([&, &self = *impl_] {
    gradients::Blending blending = self.blending_of(in);
    const gradients::Images images = blending.space.images;
    self.checked("for this tri, the topology", topology, {exactly(in.tri.shape)});
    self.checked("out", out, {exactly(in.color.shape)});
    blending.silhouettes = self.checked("silhouettes", silhouettes, {pixels_of(images, 2)});
    self.device->for_each(images.pixel_count(),
                          gradients::FindSilhouettes{self.project(blending.space, blending.mesh),
                                                     topology.data,
                                                     {in.rast.data, images},
                                                     silhouettes.data});
    self.device->for_each(images.pixel_count(),
                          gradients::BlendPixels{blending, in.color.data, out.data, false});
  });
}

void Context::antialias_backward(const Antialiasing& in, const Indices& silhouettes, const Input& grad_out,
                                 const Output& grad_color, const Output& grad_pos, float pos_gradient_boost) {
  impl_->take_turn([&, &self = *impl_] {
    gradients::Blending blending = self.blending_of(in);
    const std::uint32_t pixels = blending.space.images.pixel_count();
    blending.silhouettes = self.checked("silhouettes", silhouettes, {pixels_of(blending.space.images, 2)});
    self.checked("grad_out", grad_out, {exactly(in.color.shape)});
    float* of_color = self.if_given("grad_color", grad_color, exactly(in.color.shape));
    if (self.if_given("grad_pos", grad_pos, exactly(in.pos.shape)) != nullptr) {
      self.device->run(gradients::SumVertexTerms{
          gradients::SilhouetteTerms{blending, in.color.data, grad_out.data, pos_gradient_boost},
          rows_of("grad_pos", grad_pos)});
    }
    if (of_color != nullptr)
      self.device->for_each(pixels, gradients::BlendPixels{blending, grad_out.data, of_color, true});
  });
}

}  // namespace rastrum::ops
