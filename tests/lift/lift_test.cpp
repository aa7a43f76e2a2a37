// What a camera sees, and lifting: on every back end, to the reference's bits.

#include <random>

#include "lift/lifter.hpp"
#include "support/every_backend.hpp"

namespace rastrum {
namespace {

Engine reference_for(const Scene& scene) { return {scene, {.device = Device::cpu()}, {.reference = true}}; }

Camera facing_origin(Size size, double distance = 4) {
  return Camera::perspective(size, 0.9).look_at({0, 0, distance}, {0, 0, 0});
}

TEST_P(EveryBackend, ABallShowsTheSideThatFacesTheCameraAtAnySize) {
  const Mesh ball = make_sphere(40);
  Engine engine = engine_for(Scene(ball));
  const Camera camera = facing_origin({64, 48});
  const std::vector<std::uint8_t> seen = engine.visible(camera, Elements::vertices),
                                  faces = engine.visible(camera, Elements::faces);
  // The horizon of a unit ball from distance 4 is at z = 1/4.
  for (std::size_t v = 0; v < seen.size(); ++v) {
    if (std::abs(ball.positions[v].z - 0.25) < 0.06) continue;
    ASSERT_EQ(seen[v] != 0, ball.positions[v].z > 0.25) << v;
  }
  for (std::size_t t = 0; t < faces.size(); ++t) {
    const glm::dvec3 a = ball.positions[ball.triangles[t].x], b = ball.positions[ball.triangles[t].y],
                     c = ball.positions[ball.triangles[t].z];
    const double facing = glm::dot(glm::normalize(glm::cross(b - a, c - a)), glm::dvec3(0, 0, 4) - a);
    if (std::abs(facing) < 1e-3) continue;
    ASSERT_EQ(faces[t] != 0, facing > 0) << t;
  }
  for (const double scale : {1.0 / 16, 32.0})
    EXPECT_EQ(engine.visible(camera.scaled(scale), Elements::vertices), seen);
}

TEST_P(EveryBackend, PointsAreJudgedByTheSurfaceItselfAndNotByABias) {
  const Mesh ramp{.positions = {{-1, -0.01F, 1}, {1, -0.01F, 1}, {0, 0.01F, -1}}, .triangles = {{0, 1, 2}}};
  Engine steep = engine_for(Scene(ramp)), flat = engine_for(Scene(square(0)));
  std::vector<glm::dvec3> on_ramp(50);
  for (int i = 0; i < 50; ++i) on_ramp[i] = {0.003 * i, -0.0001 * i, 0.01 * i};
  const std::vector<glm::dvec3> points{{0.3, 0.2, 0}, {0.3, 0.2, -2e-5}, {1.001, 0, -1e-3}, {0.999, 0, -1e-3},
                                       {9, 0, 0},     {0, 0, 5},         {NAN, 0, 0}};
  const Camera through_lens =
      Camera::from_intrinsics({8, 8}, {9, 9, 4, 4}, {.radial = {-0.1}}).look_at({0, 0, 4}, {0, 0, 0});
  for (const Camera& camera : {facing_origin({8, 8}), through_lens,
                               Camera::orthographic({8, 8}, -2, 2, -2, 2).look_at({0, 0, 4}, {0, 0, 0})}) {
    EXPECT_EQ(flat.visible(camera, points), (std::vector<std::uint8_t>{1, 0, 1, 0, 0, 0, 0}));
    EXPECT_EQ(flat.visible(camera, points, {.tolerance = 1e-4})[1], 1);
    EXPECT_EQ(flat.visible(camera.with_range(4.0005), points)[3], 1);
    EXPECT_EQ(steep.visible(camera, on_ramp), std::vector<std::uint8_t>(50, 1));
  }
  EXPECT_EQ(flat.visible(Camera::equirectangular({8, 4}).look_at({0, 0, 4}, {1, 0, 9}), points),
            (std::vector<std::uint8_t>{1, 0, 1, 0, 1, 1, 0}));
  EXPECT_TRUE(flat.visible(facing_origin({8, 8}), std::span<const glm::dvec3>()).empty());
  const std::vector<InstancePose> gone{{.hidden = true}};
  EXPECT_EQ(flat.visible(facing_origin({8, 8}), points, {.poses = gone})[1], 1);
  EXPECT_EQ(flat.visible(facing_origin({8, 8}), Elements::faces, {.poses = gone}),
            std::vector<std::uint8_t>(2, 0));
}

TEST_P(EveryBackend, VisibilityHasTheReferencesBitsWhenClippedOrStreamed) {
  for (const TestScene& test : make_test_scenes()) {
    if (test.name != "clipping" && test.name != "streaming" && test.name != "their ranges and outlines")
      continue;
    Engine engine = engine_for(test.scene, test.tuning, test.renderer), reference = reference_for(test.scene);
    for (const Camera& camera : test.cameras) {
      const std::vector<std::uint8_t> seen = reference.visible(camera, Elements::faces);
      EXPECT_GT(std::ranges::count(seen, 1), 0) << test.name;
      EXPECT_EQ(engine.visible(camera, Elements::faces), seen) << test.name;
    }
  }
}

TEST_P(EveryBackend, ALiftHasTheSameBitsInAnyOrderAndWhenMerged) {
  Scene scene(make_sphere(14, 0.1F));
  scene.add_instance(scene.add_mesh(square(-0.5F)));
  Engine engine = engine_for(scene), reference = reference_for(scene);
  std::vector<Camera> cameras = turntable(facing_origin({70, 30}), 3, glm::dvec3(0));
  cameras.push_back(cameras[0]);  // so that `best` meets a tie
  std::mt19937 random(1);
  std::vector<Image<float>> images, labels;
  for (std::size_t view = 0; view < cameras.size(); ++view) {
    for (float& value : images.emplace_back(cameras[0].size()).pixels())
      value = std::ldexp(static_cast<float>(random() % 2001) - 1000, static_cast<int>(random() % 90) - 45);
    for (float& value : labels.emplace_back(cameras[0].size()).pixels())
      value = static_cast<float>(random() % 5000);
  }
  for (const Reduce reduce : {Reduce::mean, Reduce::best, Reduce::vote}) {
    for (const Elements onto : {Elements::vertices, Elements::faces}) {
      Lifter forwards(reference, {onto, reduce}), odd(engine, {onto, reduce}), even(engine, {onto, reduce});
      const auto& pictures = reduce == Reduce::vote ? labels : images;
      for (std::size_t i = 0, j = cameras.size() - 1; i < cameras.size(); ++i, --j) {
        forwards.add(cameras[i], raster_of(pictures[i]));
        (j % 2 == 0 ? even : odd).add(cameras[j], raster_of(pictures[j]));
      }
      odd.merge(even.partial());
      const LiftResult expected = forwards.result(), actual = odd.result();
      EXPECT_LT(std::ranges::count(expected.weights, 0), std::ssize(expected.weights) / 2);
      EXPECT_EQ(std::tie(actual.values, actual.labels, actual.weights),
                std::tie(expected.values, expected.labels, expected.weights));
      expect_error<InvalidArgument>("cut short",
                                    [&] { odd.merge(std::span<const std::byte>(even.partial()).first(25)); });
    }
  }
}

TEST_P(EveryBackend, ALiftInStepsHasTheBitsOfOneAtOnce) {
  Scene scene(support::with_texture(make_sphere(30, 0.1F), 4));
  scene.add_instance(scene.add_mesh(square(-0.5F)));
  Engine engine = engine_for(scene), reference = reference_for(scene);
  const Size size{40, 30};
  const auto close = [](const Camera& camera) { return camera.look_at({0.5, 0.4, 2}, {0.7, 0.3, 0}); };
  const std::array cameras{
      close(Camera::perspective(size, 0.5)), close(Camera::orthographic(size, -0.2, 0.5, 0, 0.5)),
      close(Camera::from_intrinsics(size, {50, 50, 9, 20}, {.radial = {-0.2}})),
      close(Camera::from_intrinsics(size, {9, 9, 20, 15}, {.model = LensModel::fisheye}))};
  const Image<std::int32_t> labels(size);
  for (int i = 0; std::int32_t & label : labels.pixels()) label = i++ / 3 % 7;
  const std::vector<InstancePose> poses{
      {glm::dmat4({0, 1, 0, 0}, {-1, 0, 0, 0}, {0, 0, 1, 0}, {0.3, 0, 0, 1})}, {}};
  for (const auto& [onto, reduce] :
       {std::pair(Elements::vertices, Reduce::mean), std::pair(Elements::vertices, Reduce::vote),
        std::pair(Elements::faces, Reduce::vote), std::pair(Elements::texels, Reduce::best)}) {
    const LiftOptions options{.onto = onto, .reduce = reduce, .texture_size = {50, 40}};
    Lifter at_once(reference, options), in_steps(engine, options, LiftSites::block);
    for (Lifter* lifter : {&at_once, &in_steps}) {
      for (const Camera& camera : cameras) lifter->add(camera, raster_of(labels));
      lifter->add(cameras[0], raster_of(labels), {}, poses);
    }
    const LiftResult expected = at_once.result(), actual = in_steps.result();
    EXPECT_GT(std::ranges::count_if(expected.weights, std::identity()), 100);
    EXPECT_EQ(std::tie(actual.values, actual.labels, actual.weights),
              std::tie(expected.values, expected.labels, expected.weights));
  }
}

TEST(LiftSites, ACloseViewLeavesMostBlocksOutThroughAnyNarrowLens) {
  const SceneData scene(Scene(support::terrain(200)), {});
  LiftSites sites(scene, {.onto = Elements::faces});
  for (const Lens& lens : {Lens{}, Lens{.radial = {-0.2}}, Lens{.model = LensModel::fisheye}}) {
    const Camera camera = Camera::from_intrinsics({40, 30}, {200, 200, 20, 15}, lens)
                              .look_at({0.3, 1, 0.1}, {0.3, 0, 0.1}, {0, 0, -1});
    const std::vector<std::uint32_t> all = sites.all_blocks(), kept = sites.blocks_in_view(camera);
    EXPECT_LT(kept.size(), all.size() / 5);
    PlacedSites placed;
    sites.place(all, SiteSpace::world, placed);
    int in_image = 0;
    for (std::uint32_t site = 0; const rules::Vec3d& p : placed.points) {
      const std::uint32_t block = site++ / LiftSites::block;
      const auto at = camera.project({p.x, p.y, p.z});
      if (!at || at->x < 0 || at->y < 0 || at->x > 40 || at->y > 30) continue;
      ASSERT_TRUE(std::ranges::binary_search(kept, block));
      ++in_image;
    }
    EXPECT_GT(in_image, 100);
  }
}

TEST(Charts, EachTexelGoesToTheFirstTriangleThatCoversItInAnyRepeat) {
  const Size size{150, 37};
  std::mt19937 random(3);
  const auto real = [&](float most) { return std::uniform_real_distribution(-most, most)(random); };
  Mesh mesh;
  for (std::uint32_t t = 0; t < 40; ++t) {
    // Slivers first, so that the large ones find texels taken in every row.
    const glm::vec2 middle(real(3), real(3)), along(real(1.4F), real(1.4F));
    const float width = t < 36 ? 0.02F : 0.6F;
    mesh.texcoords.insert(mesh.texcoords.end(),
                          {middle - along, middle + along, middle + glm::vec2(real(width), real(width))});
    mesh.positions.resize(mesh.texcoords.size());
    mesh.triangles.emplace_back(3 * t, 3 * t + 1, 3 * t + 2);
  }
  std::vector<int> expected(size.area(), -1), actual = expected;
  for (int t = 39; t >= 0; --t) {
    const ChartTriangle chart(mesh, t, size);
    for (int row = -size.height; row < 2 * size.height; ++row) {
      for (int column = -size.width; column < 2 * size.width; ++column) {
        if (const glm::dvec2 w = chart.weights_at({column, row}); w.x >= 0 && w.y >= 0 && w.x + w.y <= 1)
          expected[(row + size.height) % size.height * size.width + (column + size.width) % size.width] = t;
      }
    }
  }
  const Texels texels = find_texels(Scene(mesh), {.texture_size = size});
  for (std::uint32_t i = 0; i < texels.firsts[1]; ++i)
    actual[texels.indices[i]] = static_cast<int>(texels.triangles[i]);
  EXPECT_GT(texels.firsts[1], size.area() / 3);
  EXPECT_EQ(actual, expected);
}

TEST_P(EveryBackend, ALiftFollowsMovedVertices) {
  Mesh mesh = square(0);
  Engine engine = engine_for(Scene(mesh));
  Lifter lifter(engine, {.onto = Elements::vertices});
  const Camera camera = facing_origin({40, 40});
  for (glm::vec3& p : mesh.positions) p *= 0.5F;
  engine.update_positions(0, mesh.positions);
  lifter.add(camera, raster_of(engine.render(camera, {.layers = Layer::depth}).depth));
  Engine fresh = reference_for(Scene(mesh));
  Lifter expected(fresh, {});
  expected.add(camera, raster_of(fresh.render(camera, {.layers = Layer::depth}).depth));
  EXPECT_EQ(lifter.result().values, std::vector<float>(4, 4));
  EXPECT_EQ(lifter.result().weights, expected.result().weights);
}

TEST_P(EveryBackend, APosedLiftIsThatOfASceneWhichStandsSo) {
  Mesh card = square(0);
  card.texcoords = {{0, 0}, {1, 0}, {1, 1}, {0, 1}};
  // It is smooth, since a stretch can change which triangles around a vertex count as folded back.
  const Mesh ball = make_sphere(12);
  const auto scene_with = [&](const glm::dmat4& first, const glm::dmat4& second, const glm::dmat4& third) {
    Scene scene;
    const std::size_t balls = scene.add_mesh(ball);
    scene.add_instance(balls, first);
    scene.add_instance(scene.add_mesh(card), second);
    scene.add_instance(balls, third);
    return scene;
  };
  const glm::dmat4 rest(1.0), stretched({0, 0.9, 0, 0}, {-0.4, 0, 0.1, 0}, {0, 0, 0.5, 0}, {0.5, 0, 0.6, 1}),
      leaning({0.8, 0, -0.6, 0}, {0, 1, 0, 0}, {0.6, 0, 0.8, 0}, {-0.3, 0.1, -0.5, 1}),
      out_of_sight({1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 99, 1});
  const std::vector<InstancePose> poses{{stretched}, {leaning}, {.hidden = true}};
  Engine engine = engine_for(scene_with(rest, rest, rest)),
         standing = reference_for(scene_with(stretched, leaning, out_of_sight));
  const Camera camera = facing_origin({90, 70});
  const Image<float> depths = standing.render(camera, {.layers = Layer::depth}).depth;
  for (const Elements onto : {Elements::vertices, Elements::faces, Elements::texels}) {
    Lifter posed(engine, {.onto = onto, .texture_size = {20, 20}}),
        placed(standing, {.onto = onto, .texture_size = {20, 20}});
    posed.add(camera, raster_of(depths), {}, poses);
    placed.add(camera, raster_of(depths));
    const LiftResult actual = posed.result(), expected = placed.result();
    EXPECT_GT(std::ranges::count_if(expected.weights, std::identity()), 80);
    for (std::size_t i = 0; i < expected.weights.size(); ++i) {
      ASSERT_NEAR(actual.weights[i], expected.weights[i], 2e-3 * expected.weights[i] + 1e-5) << i;
      ASSERT_NEAR(actual.values[i], expected.values[i], 1e-5) << i;
    }
    expect_error<InvalidArgument>(
        "the number of poses", [&] { posed.add(camera, raster_of(depths), {}, std::span(poses).first(2)); });
  }
}

TEST(RunningSum, KeepsThirtyTwoBitsOfItsLargestTermAtAnyMagnitude) {
  for (int exponent = -300; exponent <= 300; exponent += 7) {
    rules::RunningSum up, down;
    double plain = 0;
    for (int i = 0; i < 100; ++i) {
      plain += std::ldexp(0.1 * (i - 70), exponent + i);
      up.add(std::ldexp(0.1 * (i - 70), exponent + i));
      down = rules::RunningSum(down.packed());
      down.add(std::ldexp(0.1 * (29 - i), exponent + 99 - i));
    }
    EXPECT_EQ(up.value(), down.value());
    EXPECT_NEAR(up.value() / plain, 1, 100 * 0x1p-32);
  }
}

}  // namespace
}  // namespace rastrum
