// The differentiable operations, as the emulator sees them.

#include "cuda/emulated_test.hpp"
#include "device/cuda/resources.hpp"
#include "selftest/test_step.hpp"
#include "support/every_backend.hpp"

namespace rastrum {
namespace {

class CudaOps : public EmulatedTest {
 protected:
  const std::vector<float> corners{-1, -1, 0, 1, 1, -1, 0, 1, -1, 1, 0, 1};
};

TEST_F(CudaOps, ASteadyStepNeitherWaitsNorAllocatesAndKeepsToItsStream) {
  const cuda::Stream stream = cuda::make_stream();
  ops::Context context({.device = Device::cuda(0), .cuda_stream = stream.get()});
  TestArrays arrays(context);
  const ops::Output pos = arrays.copy(corners, {1, 3, 4}), grad_pos = arrays.make(pos.shape);
  const auto tri = arrays.copy<std::int32_t>({0, 1, 2}, {1, 3}), topology = arrays.make<std::int32_t>({1, 3}),
             silhouettes = arrays.make<std::int32_t>({1, 8, 8, 2});
  const auto image = [&] { return arrays.make({1, 8, 8, 4}); };
  const ops::Output rast = image(), rast_db = image(), color = image(), color_da = image(), out = image();
  const auto step = [&] {
    const ops::Interpolation mapping{pos, rast, tri, rast_db, {3, 1}};
    const ops::Sampling sampling{{color}, {rast.data, {1, 8, 8, 2}}};
    context.rasterize({pos, tri}, rast, rast_db);
    context.interpolate(mapping, color, color_da);
    context.texture(sampling, out);
    context.find_topology(tri, topology);
    context.antialias({color, rast, pos, tri}, topology, out, silhouettes);
    context.antialias_backward({color, rast, pos, tri}, silhouettes, out, color_da, grad_pos);
    context.texture_backward(sampling, color_da, {{out}});
    context.interpolate_backward(mapping, out, color_da, grad_pos, color);
    context.rasterize_backward(pos, tri, rast, color, {}, grad_pos);
  };
  step();
  emulator::configure({});
  step();
  const emulator::Counts counts = emulator::counts();
  EXPECT_GT(counts.calls.size(), 20);
  EXPECT_EQ(counts.host_waits, 0);
  EXPECT_EQ(counts.allocations, 0);
  EXPECT_EQ(counts.uploaded_bytes, 0);
  for (const emulator::Counts::Call& call : counts.calls) EXPECT_EQ(call.stream, stream.get()) << call.what;
}

TEST_F(CudaOps, ScratchIsTheCallersAndGoesBackAfterEachCall) {
  ops::Context reference = ops::make_reference_context(), owner({.device = Device::cuda(0)});
  std::size_t lent = 0, loans = 0;
  ops::Context context({.device = Device::cuda(0),
                        .cuda_stream = owner.cuda_stream(),
                        .allocate_scratch = [&](std::size_t bytes) {
                          const std::shared_ptr<void> memory = owner.allocate(bytes);
                          ++lent, ++loans;
                          return std::shared_ptr<void>(memory.get(), [memory, &lent](void*) { --lent; });
                        }});
  const std::vector<float> results = run_test_step(context, [&](const std::function<void()>& make_calls) {
    make_calls();
    const std::size_t before = std::exchange(loans, 0);
    make_calls();
    EXPECT_EQ(lent, 0);
    // Nothing was kept from the first step.
    EXPECT_EQ(loans, before);
    EXPECT_GT(loans, 20);
  });
  EXPECT_TRUE(results == run_test_step(reference));

  ops::Context starved(
      {.device = Device::cuda(0), .allocate_scratch = [](std::size_t) -> std::shared_ptr<void> {
         throw LimitError("the pool is empty");
       }});
  expect_error<LimitError>("the pool is empty", [&] { run_test_step(starved); });
}

TEST_F(CudaOps, AStepRunsFromAGraphWhetherOrNotItsShapesHaveBeenSeen) {
  ops::Context reference = ops::make_reference_context();
  const std::vector<float> expected = run_test_step(reference);
  for (const bool warms_up : {true, false}) {
    ops::Context context({.device = Device::cuda(0)});
    if (warms_up) run_test_step(context);
    EXPECT_TRUE(expected == run_test_step(context, [&](const std::function<void()>& make_calls) {
                  cuda::run_as_graph(static_cast<cudaStream_t>(context.cuda_stream()), make_calls, 2);
                }));
  }
}

TEST_F(CudaOps, AGraphKeepsItsRangesAndItsScratchWhenLaterCallsNeedOthers) {
  ops::Context context({.device = Device::cuda(0)});
  auto* stream = static_cast<cudaStream_t>(context.cuda_stream());
  TestArrays arrays(context);
  const ops::Output pos = arrays.copy(corners, {3, 4}), small = arrays.make({2, 8, 8, 4}),
                    large = arrays.make({2, 90, 90, 4});
  const auto tri = arrays.copy<std::int32_t>({0, 1, 2}, {1, 3});
  cudaStreamBeginCapture(stream, cudaStreamCaptureModeGlobal);
  context.rasterize({pos, tri, {{{0, 0}, {0, 1}}}}, small);
  cudaGraph_t graph = nullptr;
  cudaStreamEndCapture(stream, &graph);
  context.rasterize({pos, tri, {{{0, 1}, {0, 0}}}}, large);
  cudaGraphExec_t executable = nullptr;
  cudaGraphInstantiate(&executable, graph, 0);
  cudaGraphLaunch(executable, stream);
  const std::vector<float> rast = arrays.read(small);
  EXPECT_EQ(rast[3], 0);
  EXPECT_EQ(rast[8 * 8 * 4 + 3], 1);
  cudaGraphExecDestroy(executable);
  cudaGraphDestroy(graph);
}

TEST_F(CudaOps, AWrongIndexIsReportedAtOnceInANewMeshAndLaterInAKnownOne) {
  ops::Context context({.device = Device::cuda(1)});
  TestArrays arrays(context);
  const ops::Output pos = arrays.copy(corners, {1, 3, 4}), rast = arrays.make({1, 4, 4, 4});
  const auto right = arrays.copy<std::int32_t>({0, 1, 2}, {1, 3}),
             wrong = arrays.copy<std::int32_t>({0, 1, 3}, {1, 3});
  expect_error<InvalidArgument>("tri holds the index 3", [&] { context.rasterize({pos, wrong}, rast); });
  context.rasterize({pos, right}, rast);
  context.rasterize({pos, wrong}, rast);
  EXPECT_EQ(arrays.read(rast), std::vector<float>(64));
  expect_error<InvalidArgument>("in an earlier call, held the index 3", [&] {
    context.rasterize({pos, right}, rast);
  });
  context.rasterize({pos, right}, rast);
  context.rasterize({pos, wrong}, rast);
  expect_error<InvalidArgument>("the index 3", [&] { context.wait(); });
  context.wait();
  expect_error<InvalidArgument>("pos must be in the memory of cuda:1", [&] {
    context.rasterize({{corners.data(), pos.shape}, right}, rast);
  });
}

TEST_F(CudaOps, AFullQueueOfLargeTrianglesLosesNone) {
  // Needles with large boxes: one many times over, and then 200 in front that each show.
  constexpr int count = (1 << 18) + 500;
  std::vector<float> positions{-1, -1, 0, 1, 1, 1, 0, 1, 1, 0.999F, 0, 1};
  std::vector<std::int32_t> indices;
  for (int i = 0; i < count; ++i) {
    const int own = i - (count - 200), first = own < 0 ? 0 : 3 + 3 * own;
    const float x = static_cast<float>(own) / 100 - 1;
    if (own >= 0)
      positions.insert(positions.end(), {x, -1, -0.5F, 1, x + 0.03F, 0, -0.5F, 1, 1e9F, 3e11F, -0.5F, 1});
    indices.insert(indices.end(), {first, first + 1, first + 2});
  }
  const auto draw = [&](Device device) {
    ops::Context context({.device = device});
    TestArrays arrays(context);
    const ops::Output rast = arrays.make({1, 2, 200, 4});
    context.rasterize(
        {arrays.copy(positions, {1, std::ssize(positions) / 4, 4}), arrays.copy(indices, {count, 3})}, rast);
    return arrays.read(rast);
  };
  const std::vector<float> expected = draw(Device::cpu());
  EXPECT_GT(std::ranges::count(expected, -0.5F), 200);
  EXPECT_TRUE(draw(Device::cuda()) == expected);
}

}  // namespace
}  // namespace rastrum
