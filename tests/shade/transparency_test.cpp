// Blending, glass, depth peeling and the other properties of materials, against values worked out by hand.

#include <cmath>

#include "support/every_backend.hpp"

namespace rastrum {
namespace {

const Camera head_on = Camera::orthographic({8, 8}, -1, 1, -1, 1).look_at({0, 0, 10}, {0, 0, 0});
constexpr RenderOptions all_unlit{.layers = every_layer, .shading = Shading::unlit};

/// One mesh of squares, each at its z with its material.
Scene stack_of(const std::vector<std::pair<float, Material>>& sheets) {
  Mesh mesh;
  for (const auto& [z, material] : sheets) {
    support::add_quad(mesh, {-1, -1, z}, {1, -1, z}, {1, 1, z}, {-1, 1, z});
    mesh.face_materials.resize(mesh.triangles.size(), static_cast<std::uint32_t>(mesh.materials.size()));
    mesh.materials.push_back(material);
  }
  return Scene(mesh);
}

void expect_linear(Color actual, const glm::dvec4& linear) {
  const auto coded = [](double c) {
    return 255 * (c <= 0.0031308 ? 12.92 * c : 1.055 * std::pow(c, 1 / 2.4) - 0.055);
  };
  EXPECT_NEAR(actual.r, coded(linear.r), 0.6);
  EXPECT_NEAR(actual.g, coded(linear.g), 0.6);
  EXPECT_NEAR(actual.b, coded(linear.b), 0.6);
  EXPECT_NEAR(actual.a, 255 * linear.a, 0.6);
}

TEST_P(EveryBackend, BlendedSurfacesAreCompositedInOrderInLinearLight) {
  const Material rose{.color = {1, 0, 0, 0.25F}, .blend = true},
      lime{.color = {0, 1, 0, 0.5F}, .blend = true}, navy{.color = {0, 0, 1, 0.1F}};
  for (const int samples : {1, 4}) {
    RenderOptions options = all_unlit;
    options.samples = samples;
    const Frame frame = draw(stack_of({{1, lime}, {-1, rose}, {0, navy}, {2, rose}}), head_on, options);
    for (const Color color : frame.color.pixels()) expect_linear(color, {0.25, 0.375, 0.375, 1});
    const Scene floating = stack_of({{1, lime}, {2, rose}});
    expect_linear(draw(floating, head_on, options).color.at(3, 3), {0.625, 0.75, 0.375, 1});
    options.background = {9, 9, 9, 0};
    expect_linear(draw(floating, head_on, options).color.at(3, 3), {0.4, 0.6, 0, 0.625});
  }
}

TEST_P(EveryBackend, CrossingSurfacesSwapTheirOrderAtEachPixel) {
  Mesh mesh = stack_of({{0, {.color = {1, 0, 0, 0.5F}, .blend = true}},
                        {0, {.color = {0, 1, 0, 0.5F}, .blend = true}}})
                  .mesh(0);
  for (std::size_t v = 0; v < 4; ++v) mesh.positions[v].z = mesh.positions[v].x;
  const Frame frame = draw(Scene(mesh), head_on, all_unlit);
  expect_linear(frame.color.at(3, 3), {0.5, 0.75, 0.25, 1});
  expect_linear(frame.color.at(4, 3), {0.75, 0.5, 0.25, 1});
}

TEST_P(EveryBackend, NoLayerIsDroppedFromADeepStack) {
  std::vector<std::pair<float, Material>> sheets(70);
  for (int i = 0; i < 70; ++i)
    sheets[i] = {static_cast<float>(i * 11 % 35) / 8, {.color = {0, 0, 0, 0.02F}, .blend = true}};
  expect_linear(draw(stack_of(sheets), head_on, all_unlit).color.at(2, 5),
                {glm::dvec3(std::pow(0.98, 70)), 1});
}

TEST_P(EveryBackend, SmokeEndsWhereItsLightDoesInAnyOrderAndAnyTile) {
  // Loose triangles of all sizes, dozens deep, whose alphas go from clear to solid.
  Mesh smoke = support::leaves(1500, 0.8F);
  for (std::size_t v = 0; v < smoke.positions.size(); ++v) {
    smoke.vertex_colors.push_back({static_cast<std::uint8_t>(v * 7), static_cast<std::uint8_t>(v / 9), 90,
                                   static_cast<std::uint8_t>(v / 3 % 50 == 0 ? 255 : v * 37)});
  }
  smoke.materials = {{.blend = true}};
  const Scene scene(smoke);
  const Camera camera = Camera::perspective({24, 16}, 0.15).look_at({0, 0, 3}, {0, 0, 0});
  for (const int samples : {1, 3}) {
    const RenderOptions options{.layers = Layer::color | Layer::ids, .samples = samples};
    const Frame expected = draw_reference(scene, camera, options);
    expect_same(expected, engine_for(scene).render(camera, options));
    if (GetParam().device.kind == Device::Kind::cuda) break;  // The rest tries the CPU's tiles.
    expect_same(expected, engine_for(scene, {.cpu = {.tile_layers = 40}}).render(camera, options));
  }
}

TEST_P(EveryBackend, OtherLayersTakeABlendedSurfaceFromTheCutoffAndGlassAlways) {
  const auto depth_at = [](const Material& front, float cutoff) {
    const Scene scene = stack_of({{0, {}}, {2, front}});
    return draw(scene, head_on, {.layers = every_layer, .alpha_cutoff = cutoff}).depth.at(4, 4);
  };
  const Material faint{.color = {1, 1, 1, 0.3F}, .blend = true}, clear{.color = {1, 1, 1, 0}, .blend = true};
  EXPECT_EQ(depth_at(faint, 0.5F), 10);
  EXPECT_EQ(depth_at(faint, 0.3F), 8);
  EXPECT_EQ(depth_at(clear, 0.001F), 10);
  EXPECT_EQ(depth_at(clear, 0), 8);
  EXPECT_EQ(depth_at({.transmission = 1}, 1), 8);
  EXPECT_EQ(depth_at({.color = {1, 1, 1, 0.1F}, .blend = true, .transmission = 1}, 0.5F), 8);
  expect_error<InvalidArgument>("alpha_cutoff", [&] { depth_at(faint, NAN); });
}

TEST_P(EveryBackend, GlassTintsWhatIsBehindIt) {
  const Material glass{.color = {1, 0.5F, 0.2F, 1}, .transmission = 0.75F}, wall{.color = {0.2F, 0.4F, 1, 1}};
  expect_linear(draw(stack_of({{0, wall}, {1, glass}}), head_on, all_unlit).color.at(1, 1),
                {0.4, 0.275, 0.2, 1});
  expect_linear(draw(stack_of({{1, glass}}), head_on, all_unlit).color.at(1, 1), {1, 0.5, 0.2, 1});
}

TEST_P(EveryBackend, ATranslucentSurfaceChangesNoPixelBesideIt) {
  Scene scene(make_sphere(12));
  const Camera camera = Camera::perspective({50, 40}, 1).look_at({0, 0, 3}, {0, 0, 0});
  for (const int samples : {1, 3}) {
    const RenderOptions options{.layers = every_layer, .samples = samples, .background = {200, 100, 0, 128}};
    Scene with_glass = scene;
    with_glass.append(stack_of({{0, {.transmission = 1}}}), glm::dmat4(glm::dmat3(0.3)));
    expect_same(draw(scene, camera, options), draw(with_glass, camera, options));
  }
}

TEST_P(EveryBackend, PeelingGivesEachSurfaceInTurn) {
  Scene scene = stack_of({{1, {.color = {1, 0, 0, 1}}},
                          {2, {.color = {0, 0, 0, 0.2F}, .blend = true}},
                          {0, {.color = {0, 1, 0, 0.5F}, .blend = true}}});
  scene.append(Scene({.positions = {{0.1F, -0.1F, -3}}, .vertex_colors = {{0, 0, 255}}}));
  const auto peeled = [&](int peel) {
    return draw(scene, head_on, {.layers = every_layer, .shading = Shading::unlit, .peel = peel});
  };
  const std::array<float, 4> depths{9, 10, 13, 0};
  const std::array<glm::dvec4, 4> colors{{{0.8, 0, 0, 1}, {0, 0.5, 0.5, 1}, {0, 0, 1, 1}, {1, 1, 1, 1}}};
  for (int peel = 0; peel < 4; ++peel) {
    EXPECT_EQ(peeled(peel).depth.at(4, 4), depths[peel]);
    expect_linear(peeled(peel).color.at(4, 4), colors[peel]);
  }
  expect_error<InvalidArgument>("peel", [&] { peeled(-1); });
}

TEST_P(EveryBackend, AClosedMeshHasExactlyTwoSurfaces) {
  const Scene ball(make_sphere(30));
  for (const Lens& lens : {Lens{}, Lens{.radial = {-0.2}}}) {
    const Camera camera =
        Camera::from_intrinsics({150, 140}, {170, 170, 75, 70}, lens).look_at({1, 2, 2}, {0, 0, 0});
    expect_same(draw(ball, camera, {.layers = every_layer, .cull = Cull::front}),
                draw(ball, camera, {.layers = every_layer, .peel = 1}));
    EXPECT_EQ(covered(draw(ball, camera, {.layers = Layer::ids, .peel = 2})), 0);
  }
}

TEST_P(EveryBackend, OnlySingleSidedMaterialsLoseTheirBacks) {
  const Scene scene = stack_of({{1, {}}, {0, {.single_sided = true}}});
  const Camera behind = head_on.look_at({0, 0, -10}, {0, 0, 0});
  EXPECT_EQ(draw(scene, behind).depth.at(1, 1), 11);
  EXPECT_EQ(draw(scene, behind, {.layers = Layer::depth, .cull = Cull::none}).depth.at(1, 1), 10);
  EXPECT_EQ(draw(scene, head_on, {.layers = Layer::depth, .peel = 1}).depth.at(1, 1), 10);
}

TEST_P(EveryBackend, EmissionAddsAndUnlitIgnoresTheLights) {
  const glm::vec4 base{0.2F, 0.3F, 0.1F, 1};
  expect_linear(draw(stack_of({{0, {.color = base, .unlit = true}}}), head_on).color.at(1, 1), base);
  expect_linear(
      draw(stack_of({{0, {.color = base, .emissive = {0.5F, 0, 0.1F}}}}), head_on, all_unlit).color.at(1, 1),
      {0.7, 0.3, 0.2, 1});
}

TEST_P(EveryBackend, ByPrecedenceOneKindOfColourWins) {
  const Image<Color> texture({1, 1});
  texture.at(0, 0) = {10, 20, 30};
  Mesh mesh = square(0);
  mesh.color_mix = ColorMix::precedence;
  mesh.texcoords.resize(4, glm::vec2(0));
  mesh.vertex_colors.resize(4, {40, 50, 60});
  mesh.face_colors.resize(2, {70, 80, 90});
  const auto shown = [&] { return draw(Scene(mesh), head_on, all_unlit).color.at(2, 2); };
  mesh.materials = {{.texture = texture}};
  EXPECT_EQ(shown(), (Color{10, 20, 30}));
  mesh.materials = {{.color = {1, 0, 0, 1}}};
  EXPECT_EQ(shown(), (Color{40, 50, 60}));
  mesh.vertex_colors.clear();
  EXPECT_EQ(shown(), (Color{70, 80, 90}));
  mesh.face_colors.clear();
  EXPECT_EQ(shown(), (Color{255, 0, 0}));
}

TEST_P(EveryBackend, TranslucentScenesStreamMoveAndBatch) {
  const std::vector<TestScene> tests = make_test_scenes();
  const Scene glazed = std::ranges::find(tests, "supersampled blending", &TestScene::name)->scene;
  Mesh moved = glazed.mesh(0);
  for (glm::vec3& p : moved.positions) p.x += 0.5F * p.y;
  const std::vector cameras = turntable(Camera::perspective({24, 20}, 1), 3, Scene(moved));
  const RenderOptions options{.layers = every_layer, .peel = 1};
  for (const std::size_t budget : {0, 20'000}) {
    Engine engine = engine_for(Scene(glazed.mesh(0)), {}, {.memory_budget = budget});
    engine.update_positions(0, moved.positions);
    engine.render(cameras, options, [&](std::size_t view, const Frame& frame) {
      expect_same(draw_reference(Scene(moved), cameras[view], options), frame);
    });
  }
}

}  // namespace
}  // namespace rastrum
