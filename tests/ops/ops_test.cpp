// What the differentiable operations promise on every back end. Their values are checked in
// python/test_ops.py.

#include <bit>

#include "selftest/test_step.hpp"
#include "support/every_backend.hpp"

namespace rastrum {
namespace {

std::vector<std::int32_t> bits_of_all(const std::vector<float>& values) {
  std::vector<std::int32_t> bits(values.size());
  std::ranges::transform(values, bits.begin(), [](float value) { return rules::bits_of(value); });
  return bits;
}

TEST_P(EveryBackend, AStepOfGradientsHasTheSameBitsEachTime) {
  ops::Context reference = ops::make_reference_context(), context({.device = GetParam().device});
  const std::vector<std::int32_t> expected = bits_of_all(run_test_step(reference));
  EXPECT_GT(std::ranges::count_if(expected, std::identity()), std::ssize(expected) / 10);
  for (int turn = 0; turn < 2; ++turn) EXPECT_TRUE(bits_of_all(run_test_step(context)) == expected);
}

TEST_P(EveryBackend, ALargeImageOfATangledMeshHasTheReferencesGradients) {
  const auto run = [](ops::Context context) {
    constexpr std::int64_t height = 140, width = 530, channels = 7;
    TestArrays arrays(context);
    const Mesh ball = make_sphere(50, 0);
    std::vector<float> positions;
    for (const glm::vec3& p : ball.positions)
      positions.insert(positions.end(), {2 * p.x, 2.5F * p.y, p.z, 2.2F + p.z});
    // Far corners join some triangles, so that edges have one, two and more of them.
    std::vector<std::int32_t> indices;
    for (std::size_t i = 0; i < ball.triangles.size(); ++i) {
      const glm::ivec3 t(ball.triangles[i]);
      if (i % 41 != 0) indices.insert(indices.end(), {t.x, t.y, t.z});
      if (i % 499 < 2)
        indices.insert(indices.end(), {t.x, t.y, static_cast<int>(i * 7 % ball.positions.size())});
    }
    const ops::Output pos = arrays.copy(positions, {1, std::ssize(ball.positions), 4}),
                      attr = arrays.noise({pos.shape[1], channels});
    const auto tri = arrays.copy(indices, {std::ssize(indices) / 3, 3}),
               topology = arrays.make<std::int32_t>(tri.shape),
               silhouettes = arrays.make<std::int32_t>({1, height, width, 2});
    std::vector<ops::Output> all;
    const auto result = [&](const std::vector<std::int64_t>& shape) {
      return all.emplace_back(arrays.make(shape));
    };
    const ops::Output rast = result({1, height, width, 4}), color = result({1, height, width, channels}),
                      grad_color = result(color.shape), grad_rast = result(rast.shape);
    context.rasterize({pos, tri}, rast);
    context.interpolate({attr, rast, tri}, color);
    context.find_topology(tri, topology);
    context.antialias({color, rast, pos, tri}, topology, result(color.shape), silhouettes);
    context.antialias_backward({color, rast, pos, tri}, silhouettes, arrays.noise(color.shape), grad_color,
                               result(pos.shape));
    context.interpolate_backward({attr, rast, tri}, grad_color, {}, result(attr.shape), grad_rast);
    context.rasterize_backward(pos, tri, rast, grad_rast, {}, result(pos.shape));
    std::vector<std::vector<std::int32_t>> bits;
    for (const ops::Output& each : all) {
      bits.push_back(bits_of_all(arrays.read(each)));
      EXPECT_GT(std::ranges::count_if(bits.back(), std::identity()), 500);
    }
    return bits;
  };
  EXPECT_TRUE(run(ops::Context({.device = GetParam().device})) == run(ops::make_reference_context()));
}

TEST_P(EveryBackend, ClipPositionsOfAClosedMeshCoverEachPixelOnceFromInside) {
  ops::Context context({.device = GetParam().device});
  TestArrays arrays(context);
  for (const int rings : {3, 40}) {
    const Mesh ball = make_sphere(rings, 0);
    std::vector<float> positions;
    for (const glm::vec3& p : ball.positions)
      positions.insert(positions.end(), {p.x / 4, p.y / 2, p.z - 0.201F, p.z - 0.2F});
    const auto* indices = reinterpret_cast<const std::int32_t*>(ball.triangles.data());
    ops::Rasterization in{arrays.copy(positions, {1, std::ssize(ball.positions), 4}),
                          arrays.copy(std::vector(indices, indices + 3 * ball.triangles.size()),
                                      {std::ssize(ball.triangles), 3})};
    for (const int expected : {37 * 300, 0}) {
      const ops::Output rast = arrays.make({1, 37, 300, 4});
      context.rasterize(in, rast);
      const std::vector<float> values = arrays.read(rast);
      int count = 0;
      for (std::size_t i = 3; i < values.size(); i += 4) count += values[i] > 0 ? 1 : 0;
      EXPECT_EQ(count, expected);
      in.previous = rast;
    }
  }
}

TEST_P(EveryBackend, EditedArraysAreNeverTrustedAsIndices) {
  const auto run = [](ops::Context context) {
    TestArrays arrays(context);
    const ops::Output pos = arrays.noise({1, 9, 4}), color = arrays.noise({1, 16, 16, 4});
    std::vector<float> edited = arrays.read(color);
    const std::array wild{NAN, INFINITY, -1.0F, 0.5F, 4.0F, 1e9F, 0x1p24F, 1.0F, 2.0F, 3.0F, 2.5F};
    for (std::size_t i = 3; i < edited.size(); i += 4) edited[i] = wild.at(i * i % 23 % wild.size());
    const ops::Output rast = arrays.copy(edited, color.shape);
    const auto tri = arrays.copy<std::int32_t>({0, 1, 2, 3, 4, 5, 6, 7, 8}, {3, 3});
    const auto topology = arrays.copy<std::int32_t>({8, 9, -7, INT32_MAX, 0, 1, INT32_MIN, 4, 4}, {3, 3});
    std::vector<std::int32_t> codes(512);
    for (int i = 0; i < 512; ++i) codes[i] = i % 5 == 0 ? INT32_MAX - i : i % 29 - 3;
    std::vector<ops::Output> all;
    const auto result = [&](const ops::Output& like) { return all.emplace_back(arrays.make(like.shape)); };
    context.interpolate({pos, rast, tri}, result(color));
    context.interpolate_backward({pos, rast, tri}, rast, {}, result(pos), result(rast));
    context.rasterize_backward(pos, tri, rast, color, rast, result(pos));
    context.antialias({color, rast, pos, tri}, topology, result(color),
                      arrays.make<std::int32_t>({1, 16, 16, 2}));
    context.antialias_backward({color, rast, pos, tri}, arrays.copy(codes, {1, 16, 16, 2}), color,
                               result(color), result(pos));
    for (const ops::Boundary boundary : {ops::Boundary::wrap, ops::Boundary::clamp, ops::Boundary::zero}) {
      const ops::Sampling sampling{{color, arrays.noise({1, 8, 8, 4})},
                                   {rast.data + 2, {1, 16, 16, 2}},
                                   rast,
                                   {},
                                   ops::Filter::linear_mipmap_linear,
                                   boundary};
      context.texture(sampling, result(color));
    }
    std::vector<std::int32_t> bits;
    for (const ops::Output& each : all)
      std::ranges::copy(bits_of_all(arrays.read(each)), std::back_inserter(bits));
    return bits;
  };
  EXPECT_TRUE(run(ops::Context({.device = GetParam().device})) == run(ops::make_reference_context()));
}

}  // namespace
}  // namespace rastrum
