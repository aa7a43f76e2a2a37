// Each of the emulator's checks is tripped on purpose.

#include <cuda_runtime.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <thread>

#include "broken_kernels.hpp"
#include "emulator.hpp"

namespace {

class Emulator : public testing::Test {
 protected:
  static constexpr std::size_t count = 1024, bytes = count * sizeof(int);

  void SetUp() override {
    GTEST_FLAG_SET(death_test_style, "threadsafe");
    cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
    cudaMalloc(reinterpret_cast<void**>(&device), bytes);
    cudaMallocHost(reinterpret_cast<void**>(&pinned), bytes);
  }

  void TearDown() override {
    cudaStreamSynchronize(stream);
    cudaFree(device);
    cudaFreeHost(pinned);
    cudaStreamDestroy(stream);
    emulator::configure({});
  }

  void launch(void (*kernel)(int*), int* values, unsigned blocks = 2, unsigned threads = 64,
              std::size_t shared = 0) const {
    const cudaLaunchConfig_t config{dim3(blocks), dim3(threads), shared, stream};
    cudaLaunchKernelEx(&config, kernel, values);
  }

  void download() const { cudaMemcpyAsync(pinned, device, bytes, cudaMemcpyDeviceToHost, stream); }

  std::vector<int> run(void (*kernel)(int*), int* values = nullptr) const {
    launch(kernel, values == nullptr ? device : values);
    download();
    cudaStreamSynchronize(stream);
    return {pinned, pinned + 128};
  }

  static void poke(volatile int* value) { *value = 1; }
  static int peek(const volatile int* value) { return *value; }

  cudaStream_t stream = nullptr;
  int* device = nullptr;
  int* pinned = nullptr;
};

TEST_F(Emulator, RunsASoundKernel) { EXPECT_EQ(run(broken::fill), std::vector(128, 7)); }

TEST_F(Emulator, RefusesLaunchesBeyondTheLimits) {
  EXPECT_DEATH(launch(broken::fill, device, 0), "empty grid");
  EXPECT_DEATH(launch(broken::fill, device, 1, 1025), "1024 threads");
  EXPECT_DEATH(launch(broken::fill, device, 1U << 31), "blocks");
  EXPECT_DEATH(launch(broken::fill, device, 1, 1, 49 << 10), "shared memory");
  EXPECT_DEATH((cudaSetDevice(1), launch(broken::fill, device)), "not current");
}

TEST_F(Emulator, CatchesTheHostInDeviceMemory) {
  EXPECT_DEATH(peek(device), "host touched device memory");
  EXPECT_DEATH(cudaMemsetAsync(device, 0, bytes + 1, stream), "outside device memory");
}

TEST_F(Emulator, CatchesAKernelOutsideDeviceMemory) {
  if (!emulator::checks_kernel_accesses()) {
    EXPECT_DEATH(run(broken::fill, device + count - 127), "AddressSanitizer");
    return;
  }
  std::vector<int> host(count);
  EXPECT_DEATH(run(broken::fill, host.data()), "kernel touched host memory");
  EXPECT_DEATH(run(broken::fill, pinned), "kernel touched host memory");
  EXPECT_DEATH(run(broken::fill, device + count - 127), "outside its device's allocations");
}

TEST_F(Emulator, CatchesBarriersAndWarpOperationsThatSomeNeverReach) {
  EXPECT_DEATH(run(broken::barrier_for_half), "never reach .* barrier_for_half");
  EXPECT_DEATH(run(broken::two_barriers), "never reach .* two_barriers");
  EXPECT_DEATH(run(broken::vote_for_half), "never reach .* vote_for_half");
  EXPECT_DEATH(run(broken::vote_outside_own_mask), "its own mask");
  EXPECT_DEATH(run(broken::shuffle_from_absent_lane), "lane outside its mask");
}

TEST_F(Emulator, CatchesResultsReadAndSourcesChangedTooEarly) {
  EXPECT_DEATH((launch(broken::fill, device), download(), peek(pinned)),
               "before its stream was synchronised");
  EXPECT_DEATH((cudaMemcpyAsync(device, pinned, bytes, cudaMemcpyHostToDevice, stream), poke(pinned)),
               "before its stream was synchronised");
}

TEST_F(Emulator, CatchesMemoryFreedWhileWorkOnItIsQueued) {
  EXPECT_DEATH((launch(broken::fill, device), cudaFree(device), cudaStreamSynchronize(stream)),
               "outside its device's allocations|AddressSanitizer");
  EXPECT_DEATH((download(), cudaFree(device), cudaStreamSynchronize(stream)), "outside device memory");
  EXPECT_DEATH((download(), cudaFreeHost(pinned)), "freed before its copy");
}

TEST_F(Emulator, AThreadWithoutAContextGetsOneOnTheFirstDevice) {
  emulator::configure({});
  std::jthread([&] {
    int current = -1;
    cudaGetDevice(&current);
    EXPECT_TRUE(emulator::counts().contexts.empty());
    cudaStreamSynchronize(stream);
    EXPECT_EQ(emulator::counts().contexts, std::set{0});
  }).join();
}

TEST_F(Emulator, CatchesAForkedChildThatUsesItsParentsContext) {
  GTEST_FLAG_SET(death_test_style, "fast");
  EXPECT_DEATH(cudaFree(device), "forked child");
}

TEST_F(Emulator, AMissingWaitBetweenStreamsShows) {
  cudaStream_t other = nullptr;
  cudaStreamCreateWithFlags(&other, cudaStreamNonBlocking);
  launch(broken::fill, device);
  cudaMemcpyAsync(pinned, device, bytes, cudaMemcpyDeviceToHost, other);
  cudaStreamSynchronize(other);
  EXPECT_NE(pinned[0], 7);
  cudaStreamDestroy(other);
}

TEST_F(Emulator, TheLegacyStreamAndBlockingOnesWaitForEachOther) {
  cudaStream_t blocking = nullptr;
  cudaStreamCreateWithFlags(&blocking, cudaStreamDefault);
  int byte = 0;
  const auto sees = [&](cudaStream_t reader, cudaStream_t writer) {
    cudaMemsetAsync(device, ++byte, bytes, writer);
    cudaMemcpyAsync(pinned, device, bytes, cudaMemcpyDeviceToHost, reader);
    cudaStreamSynchronize(reader);
    const bool is_seen = pinned[0] == byte * 0x01010101;
    cudaDeviceSynchronize();
    return is_seen;
  };
  EXPECT_TRUE(sees(cudaStreamLegacy, blocking));
  EXPECT_TRUE(sees(blocking, cudaStreamLegacy));
  EXPECT_FALSE(sees(cudaStreamLegacy, stream));
  EXPECT_FALSE(sees(stream, cudaStreamLegacy));
  cudaStreamDestroy(blocking);
}

TEST_F(Emulator, NewMemoryHoldsGarbage) {
  EXPECT_EQ(std::ranges::count(run([](int*) {}), 0), 0);
  EXPECT_EQ(std::ranges::count(run(broken::read_fresh_shared_memory), 0), 0);
}

TEST_F(Emulator, CapturedWorkRunsOnlyWithItsGraph) {
  cudaMemsetAsync(device, 0, bytes, stream);
  cudaStreamBeginCapture(stream, cudaStreamCaptureModeGlobal);
  launch(broken::fill, device);
  cudaGraph_t graph = nullptr;
  cudaStreamEndCapture(stream, &graph);
  EXPECT_EQ(run([](int*) {}), std::vector(128, 0));
  cudaGraphExec_t executable = nullptr;
  cudaGraphInstantiate(&executable, graph, 0);
  cudaGraphDestroy(graph);
  cudaGraphLaunch(executable, stream);
  cudaGraphExecDestroy(executable);
  EXPECT_EQ(run([](int*) {}), std::vector(128, 7));
}

TEST_F(Emulator, RefusesWhatACaptureCannotBear) {
  const auto in_capture = [&](const std::function<void()>& call) {
    cudaStreamBeginCapture(stream, cudaStreamCaptureModeGlobal);
    call();
  };
  void* more = nullptr;
  EXPECT_DEATH(in_capture([&] { cudaStreamSynchronize(stream); }),
               "waited for a stream that is being captured");
  EXPECT_DEATH(in_capture([&] { cudaMalloc(&more, 4); }), "an allocation while");
  EXPECT_DEATH(in_capture([&] { cudaFree(device); }), "a release of memory while");
  EXPECT_DEATH(in_capture([&] { download(); }), "each time that it runs");
}

TEST_F(Emulator, TheSeedDecidesTheOrder) {
  const auto order = [&](std::uint64_t seed) {
    emulator::configure({.seed = seed});
    cudaMemsetAsync(device, 0, bytes, stream);
    return run(broken::note_the_order);
  };
  EXPECT_EQ(order(1), order(1));
  std::set<int> blocks, warps, lanes;
  for (int seed = 0; seed < 20; ++seed) {
    const int first = order(seed)[1];
    blocks.insert(first / 64);
    warps.insert(first / 32 % 2);
    lanes.insert(first % 32);
  }
  EXPECT_TRUE(blocks.size() == 2 && warps.size() == 2 && lanes.size() > 8);
  EXPECT_NE(run(broken::pass_to_neighbour), std::vector(128, 7));
}

TEST_F(Emulator, CountsTheSectorsOfScatteredReads) {
  if (!emulator::checks_kernel_accesses()) GTEST_SKIP() << "this build does not count reads";
  emulator::configure({.count_reads = true});
  run(broken::read_apart);
  const emulator::Reads reads = emulator::counts().reads[""][""];
  EXPECT_EQ(reads.bytes, 128 * 4);
  EXPECT_EQ(reads.sector_bytes, 128 * 32);
  EXPECT_EQ(reads.distinct_bytes, 64 * 32);
}

}  // namespace
