#include "selftest/test_step.hpp"

#include <numeric>

namespace rastrum {
namespace {

class TestStep {
 public:
  explicit TestStep(ops::Context& context) : context_(context), arrays_(context) { make_mesh(); }

  std::vector<float> run(const RunCalls& run_calls) {
    const ops::Output front = layer({}, ops::Boundary::wrap);
    layer(front, ops::Boundary::cube);
    const auto make_calls = [&] {
      for (const std::function<void()>& call : calls_) call();
    };
    run_calls ? run_calls(make_calls) : make_calls();
    std::vector<float> all;
    for (const ops::Output& result : results_)
      std::ranges::copy(arrays_.read(result), std::back_inserter(all));
    return all;
  }

 private:
  static constexpr std::int64_t views = 2, height = 30, width = 43, side = 24;

  /// A crumpled sheet, whose cells shrink to less than a pixel, over a floor that passes the camera.
  void make_mesh() {
    const std::vector<float> bumps = arrays_.read(arrays_.noise({views, side * side}));
    std::vector<float> positions;
    for (int view = 0; view < views; ++view) {
      positions.insert(positions.end(), {-3, -1, 2.4F, 3, 2, -1.2F, 1.5F, 3, 0.3F, 2, -2, -1});
      for (int i = 0; i < side * side; ++i) {
        const float s = static_cast<float>(i % side) / side,
                    t = static_cast<float>(i / side) / side,  // NOLINT: a row
            bump = bumps[view * side * side + i];
        positions.insert(positions.end(),
                         {3 * s * s - 1.4F + 0.06F * bump, 2.5F * t * t - 1, s + 0.2F * bump, 2 + t});
      }
    }
    std::vector<std::int32_t> indices{0, 1, 2};
    for (int i = 0; i < side * (side - 1); ++i) {
      if (const int a = i + 3, b = a + side; i % side != side - 1)
        indices.insert(indices.end(), {a, a + 1, b, b, a + 1, b + 1});
    }
    pos_ = arrays_.copy(positions, {views, side * side + 3, 4});
    tri_ = arrays_.copy(indices, {std::ssize(indices) / 3, 3});
    topology_ = arrays_.make<std::int32_t>(tri_.shape);
    later(&ops::Context::find_topology, tri_, topology_);
  }

  ops::Output result(const std::vector<std::int64_t>& shape) {
    return results_.emplace_back(arrays_.make(shape));
  }
  ops::Output image(std::int64_t channels) { return result({views, height, width, channels}); }

  /// Notes a call. All are made together, once every array is there.
  template <class Method, class... Arguments>
  void later(Method method, const Arguments&... arguments) {
    calls_.emplace_back([this, method, arguments...] { (context_.*method)(arguments...); });
  }

  /// Returns its rast.
  ops::Output layer(const ops::Output& previous, ops::Boundary boundary) {
    const bool is_cube = boundary == ops::Boundary::cube;
    const std::int64_t channels = is_cube ? 3 : 2;
    ops::Output rast = image(4);
    const ops::Output rast_db = image(4), uv = image(channels), uv_da = image(2 * channels), color = image(3);
    later(&ops::Context::rasterize, ops::Rasterization{pos_, tri_, {}, previous}, rast, rast_db);
    const ops::Interpolation mapping{arrays_.noise({pos_.shape[1], channels}), rast, tri_, rast_db,
                                     is_cube ? std::vector{0, 1, 2} : std::vector{1, 0}};
    later(&ops::Context::interpolate, mapping, uv, uv_da);
    const ops::Output fine = is_cube ? arrays_.noise({1, 6, 4, 4, 3}) : arrays_.noise({views, 5, 6, 3}),
                      coarse = is_cube ? result({1, 6, 2, 2, 3}) : result({views, 2, 3, 3});
    later(&ops::Context::downsample, fine, coarse);
    const ops::Sampling sampling{
        {fine, coarse}, uv, uv_da, arrays_.noise({views, height, width}), ops::Filter::linear_mipmap_linear,
        boundary};
    later(&ops::Context::texture, sampling, color);
    const ops::Antialiasing edges{color, rast, pos_, tri_};
    const auto silhouettes = arrays_.make<std::int32_t>({views, height, width, 2});
    later(&ops::Context::antialias, edges, topology_, image(3), silhouettes);

    const ops::Output grad_color = image(3), grad_rast = image(4), grad_rast_db = image(4);
    later(&ops::Context::antialias_backward, edges, silhouettes, arrays_.noise(color.shape), grad_color,
          result(pos_.shape), 1.0F);
    const ops::SamplingGradients grad{{result(fine.shape), result(coarse.shape)},
                                      image(channels),
                                      image(2 * channels),
                                      result({views, height, width})};
    later(&ops::Context::texture_backward, sampling, grad_color, grad);
    later(&ops::Context::downsample_backward, grad.levels[1], grad.levels[0]);
    later(&ops::Context::interpolate_backward, mapping, grad.uv, grad.uv_da, result(mapping.attr.shape),
          grad_rast, grad_rast_db);
    later(&ops::Context::rasterize_backward, pos_, tri_, rast, grad_rast, grad_rast_db, result(pos_.shape));
    return rast;
  }

  ops::Context& context_;
  TestArrays arrays_;
  ops::Output pos_;
  ops::Tensor<std::int32_t> tri_, topology_;
  std::vector<ops::Output> results_;
  std::vector<std::function<void()>> calls_;
};

}  // namespace

std::size_t TestArrays::length_of(const std::vector<std::int64_t>& shape) {
  return std::accumulate(shape.begin(), shape.end(), std::size_t{1}, std::multiplies());
}

ops::Output TestArrays::noise(const std::vector<std::int64_t>& shape) {
  std::vector<float> values(length_of(shape));
  for (float& value : values) {
    state_ = state_ * 1664525 + 1013904223;
    value = static_cast<float>(state_ >> 8) * 0x1p-23F - 1;
  }
  return copy(values, shape);
}

std::vector<float> TestArrays::read(const ops::Input& array) const {
  std::vector<float> values(length_of(array.shape));
  context_.download(values.data(), array.data, values.size() * sizeof(float));
  return values;
}

std::vector<float> run_test_step(ops::Context& context, const RunCalls& run_calls) {
  return TestStep(context).run(run_calls);
}

}  // namespace rastrum
