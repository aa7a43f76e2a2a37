// The CUDA back end: it shades what the rasterizer draws, and keeps two batches in flight.

#include "backends/cuda.hpp"
#include "backends/cuda/devices.hpp"
#include "backends/cuda/frames.hpp"
#include "backends/cuda/scene_copies.hpp"
#include "raster/cuda/lens.hpp"
#include "shade/cuda/stages.hpp"
#include "shade/passes.hpp"

namespace rastrum::cuda {
namespace {

class CudaBackend final : public Backend {
 public:
  /// The device must be current.
  CudaBackend(SceneData& scene, const Tuning& tuning, int index, const RendererOptions& options)
      : device_(make_stream_device(index, options.cuda_stream, tuning)),
        copies_(scene, *device_, options.memory_budget, tuning.cuda),
        rasterizer_(*device_, tuning),
        device_pool_(device_frame_allocator(index)),
        host_pool_(host_frame_allocator(index, tuning.cuda.pinned_frames)),
        tuning_(tuning.cuda) {}

  ComputeDevice& device() override { return *device_; }
  SeparateMemory* separate_memory() override { return &copies_; }
  BufferPool& frame_pool(Memory memory) override {
    return memory == Memory::device ? device_pool_ : host_pool_;
  }

  Samples sample_lens(const Region& region, const rules::Optics& optics, bool /*cells*/) override {
    const DeviceScope scope(device_->index());
    return lenses_.make(region, optics);
  }

  void rasterize(const DrawList& list, const RasterPass& pass, Key* keys) override {
    const DeviceScope scope(device_->index());
    copies_.provide_for_keys(list);
    Slot& slot = free_slot();
    BatchInFlight flight(device_->index(), slot, {on_.stream, copy_stream_.get()}, nullptr);
    rasterizer_.rasterize(scene_, list, pass, slot.schedules.send(list, scene_, tuning_), keys,
                          flight.timeline);
    check(cudaEventRecord(slot.done.get(), on_.stream), "recording an event");
    flight.finish();
  }

  std::unique_ptr<Pending> start(const Batch& batch, std::vector<StageTime>* times) override {
    const DeviceScope scope(device_->index());
    Slot& slot = free_slot();
    auto flight = std::make_unique<BatchInFlight>(device_->index(), slot,
                                                  std::array{on_.stream, copy_stream_.get()}, times);
    flight->drawn = borrow_output(device_pool_, batch, Memory::device);
    flight->drawn.cuda_device = device_->index();
    draw(batch, slot.schedules.send(batch, scene_, tuning_), *flight);
    if (batch.memory == Memory::device) {
      flight->result = flight->drawn;
      check(cudaEventRecord(slot.done.get(), on_.stream), "recording an event");
    } else {
      copy_back(batch, slot, *flight);
    }
    return flight;
  }

 private:
  Slot& free_slot() {
    assert(!slots_[0].busy || !slots_[1].busy);
    return slots_[slots_[0].busy ? 1 : 0];
  }

  /// Lets `enqueue` write the targets. If the meshes are paged, that is repeated until it has missed nothing.
  /// Throws OverBudget if those pages do not fit the cache together.
  void resolve(const Batch& batch, const rules::Targets& targets, BatchInFlight& flight,
               const std::function<void(const rules::Targets&)>& enqueue) {
    const auto write = [&](const rules::Targets& written) {
      flight.timeline.stage("resolve", on_.stream, [&] { enqueue(written); });
    };
    if (!scene_.arrays.is_paged()) return write(targets);
    // Adding to earlier samples cannot be repeated, so it is first tried on sums of its own.
    rules::Targets tried = targets;
    const bool adds = targets.sums != nullptr && targets.sample != 0;
    if (adds) std::tie(tried.sums, tried.sample) = std::pair(tried_sums_.reserve(batch.pixel_count()), 0);
    if (!scene_.pages.complete([&] { write(tried); })) {
      copies_.give_up_paged_shading();
      throw OverBudget();
    }
    if (adds) write(targets);
  }

  /// Enqueues all passes of a batch, whose schedule has been sent.
  void draw(const Batch& batch, const Schedule& schedule, BatchInFlight& flight) {
    const auto rasterize = [&](const DrawList& list, const RasterPass& pass, Key* keys) {
      if (&list == &batch) return rasterizer_.rasterize(scene_, list, pass, schedule, keys, flight.timeline);
      // Some of the batch's draws need a schedule of their own, and the last such one may still be in use.
      device_->wait();
      rasterizer_.rasterize(scene_, list, pass, layer_schedules_.send(list, scene_, tuning_), keys,
                            flight.timeline);
    };
    const auto shade = [&](const Pass& pass, const rules::Targets& targets, const Key* keys) {
      resolve(batch, targets, flight, [&](const rules::Targets& written) {
        resolve_pixels(on_, device_uniforms(scene_, batch, pass, schedule), written, keys,
                       batch.view_count());
      });
    };
    // The host waits at each translucent layer, since only the device knows how many there are.
    const auto composite = [&](const rules::Compositing& state) {
      flight.timeline.stage("composite", on_.stream, [&] {
        composite_layer(on_, scene_.arrays.tables(), state, goes_on_.filled(1, 0));
      });
      return goes_on_.at(0) != 0;
    };
    rules::ColorSum* sums = batch.is_supersampled() ? sums_.reserve(batch.pixel_count()) : nullptr;
    if (batch.is_layered())
      return draw_passes(batch, flight.drawn, sums, {layer_pool_, rasterize, shade, composite});
    // One array of keys serves batches of every size, where the pool would keep one for each.
    Key* keys = keys_.reserve(sample_planes(batch) * batch.pixel_count());
    if (const Pass& first = batch.passes.front(); first.sample_count == 1) {
      rasterize(batch, first, keys);
      shade(first, targets_of(first, flight.drawn, sums), keys);
    }
    if (batch.is_supersampled()) draw_samples(batch, schedule, keys, sums, flight);
  }

  /// How many of a batch's colour samples have their keys on the device at once.
  std::size_t sample_planes(const Batch& batch) const {
    const int most = std::min(batch.passes.back().sample_count, CudaTuning::most_sample_planes);
    return std::clamp<std::size_t>(tuning_.sample_keys / batch.pixel_count(), 1, most);
  }

  /// Rasterizes each colour sample into a plane of `keys`, and resolves them whenever the planes are full.
  void draw_samples(const Batch& batch, const Schedule& schedule, Key* keys, rules::ColorSum* sums,
                    BatchInFlight& flight) {
    for (auto left = std::span(batch.passes).last(batch.passes.back().sample_count); !left.empty();) {
      const auto passes = left.first(std::min(left.size(), sample_planes(batch)));
      left = left.subspan(passes.size());
      for (std::size_t plane = 0; plane < passes.size(); ++plane)
        rasterizer_.rasterize(scene_, batch, passes[plane], schedule, keys + plane * batch.pixel_count(),
                              flight.timeline);
      rules::Targets targets = targets_of(passes.back(), flight.drawn, sums);
      targets.sample = passes.front().sample;
      resolve(batch, targets, flight, [&](const rules::Targets& written) {
        resolve_samples(on_, device_uniforms(scene_, batch, {}, schedule), written, keys, batch.view_count(),
                        static_cast<std::uint32_t>(passes.size()));
      });
    }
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

  std::unique_ptr<StreamDevice> device_;
  Launcher on_ = device_->launcher();
  Stream copy_stream_ = make_stream();
  SceneCopies copies_;
  SceneOnDevice scene_ = copies_.on_device();
  Rasterizer rasterizer_;
  LensTables lenses_{*device_};
  std::array<Slot, 2> slots_{Slot(*device_), Slot(*device_)};
  DeviceArray<Key> keys_{*device_};
  DeviceArray<rules::ColorSum> sums_{*device_}, tried_sums_{*device_};
  ScheduleUpload layer_schedules_{*device_};
  DeviceArray<std::uint32_t> goes_on_{*device_};
  BufferPool layer_pool_{[this](std::size_t bytes) { return device_->allocate(bytes, Residence::device); }};
  BufferPool device_pool_;
  BufferPool host_pool_;
  CudaTuning tuning_;
};

}  // namespace

std::unique_ptr<Backend> make_backend(SceneData& scene, const Tuning& tuning, int device,
                                      const RendererOptions& options) {
  scene.require_geometry();
  const DeviceScope scope(device);
  return std::make_unique<CudaBackend>(scene, tuning, device, options);
}

}  // namespace rastrum::cuda
