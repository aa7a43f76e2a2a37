// A prepared file draws, on every back end, the bits that the reference draws from its source.

#include "lift/lifter.hpp"
#include "prepare/prepared_file.hpp"
#include "support/chance.hpp"

namespace rastrum {
namespace {

TEST_P(EveryBackend, RandomPreparedScenesGiveTheBitsOfTheirSources) {
  std::size_t pixels = 0;
  for (int seed = 100; seed < 132 && !HasFailure(); ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Chance chance(seed);
    Scene source = seed % 3 == 2 ? chance.translucent(chance.scene()) : chance.scene(),
          stored = through_file(source);
    if (seed % 4 == 1) {
      const Scene in_memory = chance.scene();
      source.append(in_memory);
      stored.append(in_memory);
    }
    const Camera camera = chance.camera();
    RenderOptions options = chance.options(seed % 7 == 4 ? 1 : 0);
    options.layers = every_layer;
    const Frame frame =
        engine_for(stored, seed % 2 == 0 ? Tuning{} : chance.tuning()).render(camera, options);
    expect_same(draw_reference(source, camera, options), frame);
    pixels += covered(frame);
  }
  EXPECT_GT(pixels, 24000);
}

TEST_P(EveryBackend, PeelingShowsEachOfASoupsCoincidentVertices) {
  const Scene source(as_soup(make_sphere(12)));
  Engine stored = engine_for(through_file(source));
  const Camera camera = frame_scene(Camera::perspective({48, 48}, 0.7), source);
  for (const float size : {1.0F, 3.0F}) {
    RenderOptions options{.layers = Layer::depth | Layer::ids, .mode = Mode::points};
    options.point_size = size;
    options.peel = 2;
    const Frame frame = stored.render(camera, options);
    expect_same(draw_reference(source, camera, options), frame);
    EXPECT_GT(covered(frame), 100);
  }
}

TEST_P(EveryBackend, EverySelfTestSceneGivesItsBitsFromAFile) {
  if (GetParam().reference) GTEST_SKIP() << "the self-test compares it with the others";
  for (TestScene test : make_test_scenes()) {
    SCOPED_TRACE(test.name);
    const std::vector<Frame> expected = draw_test_scene(test, Device::cpu(), {test.tuning});
    test.scene = through_file(test.scene);
    const std::vector<Frame> actual = draw_test_scene(test, GetParam().device, {test.tuning});
    for (std::size_t view = 0; view < expected.size(); ++view) expect_same(expected[view], actual[view]);
  }
}

TEST_P(EveryBackend, APreparedSceneIsSeenLiftedAndMovedAsItsSourceIs) {
  const TestScene test = make_lift_scene();
  Engine source(test.scene, {.device = Device::cpu()}), stored = engine_for(through_file(test.scene));
  const Camera& camera = test.cameras[0];
  const Frame photo = source.render(camera, {});
  for (const Elements onto : {Elements::vertices, Elements::faces, Elements::texels}) {
    if (onto != Elements::texels) {
      EXPECT_EQ(stored.visible(camera, onto), source.visible(camera, onto));
    }
    const auto lifted = [&](Engine& engine) {
      Lifter lifter(engine, {.onto = onto, .texture_size = {40, 30}});
      lifter.add(camera, raster_of(photo.color), {}, {});
      return lifter.result().values;
    };
    const std::vector<float> expected = lifted(source);
    EXPECT_GT(std::ranges::max(expected), 0);
    EXPECT_EQ(lifted(stored), expected);
  }
  // It has been drawn from the file until now.
  expect_same(photo, stored.render(camera, {}));
  std::vector<glm::vec3> positions = test.scene.mesh(0).positions;
  for (glm::vec3& p : positions) p.y += 0.3F * p.x;
  source.update_positions(0, positions);
  stored.update_positions(0, positions);
  expect_same(source.render(camera, {.layers = every_layer}), stored.render(camera, {.layers = every_layer}));
}

}  // namespace
}  // namespace rastrum
