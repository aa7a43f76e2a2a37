#pragma once

#include <glm/mat4x4.hpp>

#include "selftest/test_step.hpp"
#include "workloads.hpp"

namespace rastrum::benchmark {

/// A step of fitting a mesh's positions and colours to a picture, on the CPU.
class GradientStep {
 public:
  GradientStep(const Mesh& mesh, const glm::dmat4& to_clip, Size size) {
    std::vector<float> positions;
    for (const glm::vec3& p : mesh.positions) {
      const glm::vec4 clip(to_clip * glm::dvec4(p, 1));
      positions.insert(positions.end(), {clip.x, clip.y, clip.z, clip.w});
    }
    const auto* indices = reinterpret_cast<const std::int32_t*>(mesh.triangles.data());
    const auto image = [&](int channels) { return arrays_.noise({1, size.height, size.width, channels}); };
    pos_ = arrays_.copy(positions, {1, std::ssize(mesh.positions), 4});
    tri_ = arrays_.copy(std::vector(indices, indices + 3 * mesh.triangles.size()),
                        {std::ssize(mesh.triangles), 3});
    attr_ = arrays_.noise({pos_.shape[1], 3});
    grad_attr_ = arrays_.make(attr_.shape);
    grad_pos_ = arrays_.make(pos_.shape);
    topology_ = arrays_.make<std::int32_t>(tri_.shape);
    silhouettes_ = arrays_.make<std::int32_t>({1, size.height, size.width, 2});
    for (ops::Output* each : {&rast_, &rast_db_, &grad_rast_}) *each = image(4);
    for (ops::Output* each : {&color_, &out_, &grad_out_, &grad_color_}) *each = image(3);
  }

  void rasterize() { context_.rasterize({pos_, tri_}, rast_, rast_db_); }

  /// Nothing is kept from the step before, not even the topology.
  void step() {
    rasterize();
    context_.interpolate({attr_, rast_, tri_}, color_);
    context_.find_topology(tri_, topology_);
    context_.antialias({color_, rast_, pos_, tri_}, topology_, out_, silhouettes_);
    context_.antialias_backward({color_, rast_, pos_, tri_}, silhouettes_, grad_out_, grad_color_, grad_pos_);
    context_.interpolate_backward({attr_, rast_, tri_}, grad_color_, {}, grad_attr_, grad_rast_);
    context_.rasterize_backward(pos_, tri_, rast_, grad_rast_, {}, grad_pos_);
  }

  std::size_t covered_pixels() const {
    const std::vector<float> values = arrays_.read(rast_);
    std::size_t count = 0;
    for (std::size_t i = 3; i < values.size(); i += 4) count += values[i] > 0 ? 1 : 0;
    return count;
  }

 private:
  ops::Context context_{{.device = Device::cpu()}};
  TestArrays arrays_{context_};
  ops::Output pos_, attr_, rast_, rast_db_, color_, out_, grad_out_, grad_color_, grad_rast_, grad_attr_,
      grad_pos_;
  ops::Tensor<std::int32_t> tri_, topology_, silhouettes_;
};

}  // namespace rastrum::benchmark
