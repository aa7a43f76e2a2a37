// The CUDA back end: it owns the streams and buffers, and keeps two batches in flight.

#include "backends/cuda.hpp"

#include <algorithm>
#include <atomic>

#include "backends/cuda/devices.hpp"
#include "raster/cuda/lens.hpp"
#include "raster/cuda/pipeline.hpp"
#include "shade/cuda/stages.hpp"
#include "shade/passes.hpp"

namespace rastrum::cuda {
namespace {

/// Frames may outlive the streams, so their memory waits for none: BatchInFlight has done that.
BufferPool::Allocate device_frame_allocator(int device) {
  return [device](std::size_t bytes) {
    const DeviceScope scope(device);
    return allocate_device(bytes, nullptr);
  };
}

/// Pinned memory up to a limit, so that a caller who keeps every frame does not starve the system.
BufferPool::Allocate host_frame_allocator(int device, std::size_t limit) {
  return [device, limit, pinned = std::make_shared<std::atomic<std::size_t>>(0)](
             std::size_t bytes) -> std::shared_ptr<void> {
    if (*pinned + bytes > limit) return allocate_host(bytes);
    const DeviceScope scope(device);
    std::shared_ptr<void> memory = allocate_pinned(bytes, nullptr);
    *pinned += bytes;
    return {memory.get(), [memory, pinned, bytes](void*) { *pinned -= bytes; }};
  };
}

std::size_t free_bytes() {
  std::size_t free = 0, total = 0;
  check(cudaMemGetInfo(&free, &total), "asking for the free memory");
  return free;
}

/// What a batch keeps to itself until it is finished.
struct Slot {
  explicit Slot(ComputeDevice& device) : schedules(device) {}

  ScheduleUpload schedules;
  Event drawn = make_event();
  Event done = make_event();
  bool busy = false;
};

class BatchInFlight final : public Pending {
 public:
  BatchInFlight(int device, Slot& slot, std::array<cudaStream_t, 2> streams, std::vector<StageTime>* times)
      : timeline(times != nullptr), device_(device), slot_(slot), streams_(streams), times_(times) {
    slot_.busy = true;
  }

  /// An abandoned batch may still be writing to memory that is about to be reused.
  ~BatchInFlight() override {
    if (!landed_) {
      const DeviceScope scope(device_, std::nothrow);
      for (cudaStream_t stream : streams_) tolerate(cudaStreamSynchronize(stream));
    }
    slot_.busy = false;
  }

  Output finish() override {
    const DeviceScope scope(device_);
    check(cudaEventSynchronize(slot_.done.get()), "drawing");
    landed_ = true;
    if (times_ != nullptr) timeline.report(*times_);
    return std::move(result);
  }

  Timeline timeline;
  Output drawn;  ///< on the device
  Output result;

 private:
  int device_;
  Slot& slot_;
  std::array<cudaStream_t, 2> streams_;
  std::vector<StageTime>* times_;
  bool landed_ = false;
};

class CudaBackend final : public Backend {
 public:
  CudaBackend(const SceneData& scene, const Tuning& tuning, int device, const RendererOptions& options)
      : scene_(scene),
        tuning_(tuning),
        device_(device),
        budget_(options.memory_budget == 0 ? free_bytes_ / 4 * 3 : options.memory_budget),
        compute_(make_stream_device(device, options.cuda_stream, tuning.cuda.block)),
        staging_(*compute_, std::min(budget_ / 8, tuning.cuda.largest_piece)),
        store_(scene, resident_budget(), staging_, on_.stream),
        device_scene_(scene, *compute_),
        pipeline_(scene, tuning_, *compute_, store_, device_scene_, staging_),
        device_pool_(device_frame_allocator(device)),
        host_pool_(host_frame_allocator(device, tuning.cuda.pinned_frames)) {}

  BufferPool& frame_pool(Memory memory) override {
    return memory == Memory::device ? device_pool_ : host_pool_;
  }

  Samples sample_lens(Size size, const rules::Optics& optics, bool /*cells*/) override {
    const DeviceScope scope(device_);
    return lenses_.make(size, optics);
  }

  /// At up to 25 bytes each, they take a third of the memory that the scene's default budget leaves.
  std::size_t lens_pixels() const override { return free_bytes_ / 12 / 25; }

  bool can_resolve(const Batch& batch) override {
    const DeviceScope scope(device_);
    const rules::Wants wants = wants_of(batch.style, batch.layers);
    const bool smooth = wants.normals && !batch.style.flat && batch.mode != Mode::points;
    const bool fits = provide(batch, {wants.surface, wants.normals, smooth, wants.color,
                                      has(batch.layers, Layer::uv), has(batch.layers, Layer::labels)});
    if (!fits && device_scene_.has_moving()) host_moves_ = true;
    return fits;
  }

  std::unique_ptr<Pending> start(const Batch& batch, std::vector<StageTime>* times) override {
    const DeviceScope scope(device_);
    Slot& slot = free_slot();
    auto flight =
        std::make_unique<BatchInFlight>(device_, slot, std::array{on_.stream, copy_stream_.get()}, times);
    const Schedule schedule = slot.schedules.send(batch, scene_, store_);
    flight->drawn = borrow_output(device_pool_, batch, Memory::device);
    flight->drawn.cuda_device = device_;
    auto* sums = batch.is_supersampled() ? sums_.reserve(batch.pixel_count()) : nullptr;
    if (batch.is_layered()) {
      draw_layered(batch, schedule, sums, *flight);
    } else {
      for (const Pass& pass : batch.passes) {
        const Work work =
            pipeline_.draw(batch, pass, schedule, pipeline_.reserve_keys(batch), flight->timeline);
        resolve(work, targets_of(pass, flight->drawn, sums), flight->timeline);
      }
    }
    if (batch.memory == Memory::device) {
      flight->result = flight->drawn;
      check(cudaEventRecord(slot.done.get(), on_.stream), "recording an event");
    } else {
      copy_back(batch, slot, *flight);
    }
    return flight;
  }

  void draw_keys(const DrawList& batch, const RasterPass& pass, Key* keys) override {
    const DeviceScope scope(device_);
    const std::size_t count = batch.pixel_count();
    Key* drawn = pipeline_.reserve_keys(batch);
    draw_and_wait(batch, drawn, keys, [&] {
      if (pass.continues) upload(drawn, keys, count * sizeof(Key), on_.stream);
      RasterPass own = pass;
      if (pass.peeled != nullptr) own.peeled = peeled_.assign({pass.peeled, count});
      return own;
    });
  }

  ComputeDevice& device() override { return *compute_; }

  void draw_listed(const DrawList& batch, Key* keys) override {
    const DeviceScope scope(device_);
    draw_and_wait(batch, keys, nullptr, [] { return RasterPass{}; });
  }

  std::optional<Bounds> move_vertices(std::size_t mesh, const NewPositions& positions) override {
    const DeviceScope scope(device_);
    if (positions.memory == Memory::device)
      require_on_device(std::as_bytes(positions.values), device_, "the positions");
    const Range range("move");
    const bool has_meshlets = !scene_.meshes()[mesh].triangles.empty();
    if (host_moves_) return {};
    MovingMesh* moving = has_meshlets && store_.resident_bytes() == 0
                             ? nullptr
                             : device_scene_.start_moving(mesh, shading_budget());
    host_moves_ = moving == nullptr;
    if (host_moves_) return {};
    const Refit refit = has_meshlets ? store_.refit_of(mesh) : Refit{};
    MoveReport* report = move_report_.filled(1, 0xFF);
    moving->take(positions, report);
    if (has_meshlets) refit_meshlets(on_, refit, moving->arrays(), report);
    const MoveReport result = move_report_.at(0);
    if (result.is_intact == 0) return {};
    const auto [low, high] = result.extent();
    return Bounds{{low.x, low.y, low.z}, {high.x, high.y, high.z}};
  }

  MeshPositions recall_positions() override {
    const DeviceScope scope(device_);
    return device_scene_.download_moving();
  }

  void positions_changed(std::size_t mesh) override {
    const DeviceScope scope(device_);
    device_scene_.positions_changed(mesh);
    store_.positions_changed(mesh);
  }

 private:
  std::size_t resident_budget() const { return budget_ - 2 * staging_.piece_bytes(); }
  std::size_t shading_budget() const { return resident_budget() - store_.resident_bytes(); }

  Slot& free_slot() { return slots_[slots_[0].busy ? 1 : 0]; }

  /// Points stay on the device too if there is room, and are streamed if not.
  bool provide(const DrawList& list, const Needs& needs) {
    const std::size_t allowance = shading_budget();
    Needs with_points = needs;
    with_points.clouds = true;
    with_points.all_points = std::ranges::any_of(list.draws, [&](const Draw& draw) {
      return draw.points && !scene_.meshes()[draw.mesh].triangles.empty();
    });
    return device_scene_.provide(with_points, allowance) || device_scene_.provide(needs, allowance);
  }

  /// Draws the pass that `prepare` returns, and copies its keys to `host_keys` unless that is null.
  void draw_and_wait(const DrawList& batch, Key* keys, Key* host_keys,
                     const std::function<RasterPass()>& prepare) {
    provide(batch, {});
    Slot& slot = free_slot();
    BatchInFlight flight(device_, slot, {on_.stream, copy_stream_.get()}, nullptr);
    const RasterPass pass = prepare();
    pipeline_.draw(batch, pass, slot.schedules.send(batch, scene_, store_), keys, flight.timeline);
    if (host_keys != nullptr) download(host_keys, keys, batch.pixel_count() * sizeof(Key), on_.stream);
    check(cudaEventRecord(slot.done.get(), on_.stream), "recording an event");
    flight.finish();
  }

  void resolve(const Work& work, const rules::Targets& targets, Timeline& timeline) const {
    timeline.stage("resolve", on_.stream,
                   [&] { resolve_pixels(on_, work.uniforms, targets, work.keys, work.view_count); });
  }

  /// The host waits at each layer: only the device knows how many there are.
  void draw_layered(const Batch& batch, const Schedule& schedule, rules::ColorSum* sums,
                    BatchInFlight& flight) {
    const auto draw = [&](const Batch& chosen, const Pass& pass, Key* keys) {
      check(cudaStreamSynchronize(on_.stream), "drawing");
      pipeline_.draw(chosen, pass, layer_schedules_.send(chosen, scene_, store_), keys, flight.timeline);
    };
    const auto shade = [&](const Pass& pass, const rules::Targets& targets, const Key* keys) {
      resolve(pipeline_.begin(batch, pass, schedule, const_cast<Key*>(keys)), targets, flight.timeline);
    };
    const auto composite = [&](const rules::Compositing& state) {
      flight.timeline.stage("composite", on_.stream, [&] {
        composite_layer(on_, device_scene_.tables(), state, goes_on_.filled(1, 0));
      });
      return goes_on_.at(0) != 0;
    };
    draw_passes(batch, flight.drawn, sums, {layer_pool_, draw, shade, composite});
  }

  /// On a stream of its own, beside the next batch's kernels.
  void copy_back(const Batch& batch, const Slot& slot, BatchInFlight& flight) {
    flight.result = borrow_output(host_pool_, batch);
    run_after(copy_stream_.get(), on_.stream, slot.drawn);
    flight.timeline.stage("copy back", copy_stream_.get(), [&] {
      for (std::size_t i = 0; i < layer_count; ++i) {
        if (!flight.drawn.layers[i]) continue;
        download(flight.result.layers[i].get(), flight.drawn.layers[i].get(),
                 batch.pixel_count() * layer_pixel_bytes[i], copy_stream_.get());
      }
    });
    check(cudaEventRecord(slot.done.get(), copy_stream_.get()), "recording an event");
  }

  const SceneData& scene_;
  Tuning tuning_;
  int device_;
  std::size_t free_bytes_ = free_bytes();  ///< at the start
  std::size_t budget_;
  std::unique_ptr<StreamDevice> compute_;
  Stream copy_stream_ = make_stream();
  Launcher on_ = compute_->launcher();
  StagingRing staging_;
  MeshletStore store_;
  DeviceScene device_scene_;
  Pipeline pipeline_;
  LensTables lenses_{*compute_};
  DeviceArray<MoveReport> move_report_{*compute_};
  /// Once memory has been short, so that meshes do not pass to and fro in every frame.
  bool host_moves_ = false;
  std::array<Slot, 2> slots_{Slot(*compute_), Slot(*compute_)};
  DeviceArray<rules::ColorSum> sums_{*compute_};
  DeviceArray<Key> peeled_{*compute_};
  ScheduleUpload layer_schedules_{*compute_};
  DeviceArray<std::uint32_t> goes_on_{*compute_};
  BufferPool layer_pool_{[this](std::size_t bytes) { return allocate_device(bytes, on_.stream); }};
  BufferPool device_pool_;
  BufferPool host_pool_;
};

}  // namespace

std::unique_ptr<Backend> make_backend(SceneData& scene, const Tuning& tuning, int device,
                                      const RendererOptions& options) {
  const DeviceScope scope(device);
  scene.require_geometry();
  return std::make_unique<CudaBackend>(scene, tuning, device, options);
}

}  // namespace rastrum::cuda
