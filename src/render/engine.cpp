#include "render/engine.hpp"

#include <climits>

#include "backends/cpu.hpp"
#include "backends/cuda.hpp"
#include "backends/reference.hpp"
#include "checks.hpp"
#include "render/visibility.hpp"

namespace rastrum {

namespace {

std::string drawing_task(std::size_t views, Size size, Layer layers) {
  std::string names;
  for_each_layer([&](const auto& row) {
    if (has(layers, row.flag)) names.append(names.empty() ? "" : ", ").append(row.name);
  });
  return "to draw " + (views == 1 ? "" : std::to_string(views) + " views of ") + size_text(size) +
         " pixels (" + names + ")";
}

void require_room_for_layers(Layer layers, std::size_t pixels) {
  std::size_t bytes = 0;
  for (std::size_t i = 0; i < layer_count; ++i) bytes += has(layers, layer_at(i)) ? layer_pixel_bytes[i] : 0;
  require_room_for(bytes * pixels);
}

/// One view of some layers.
Frame frame_of(Size size, const Output& output, std::size_t view) {
  Frame frame;
  for_each_layer([&](const auto& row) {
    const std::shared_ptr<void>& all = output.layers[index_of(row.flag)];
    auto* first = static_cast<PixelOf<decltype(row)>*>(all.get());
    if (all) frame.*row.image = {size, {all, first + view * size.area()}, output.cuda_device};
  });
  return frame;
}

/// For a device that has been chosen.
std::unique_ptr<Backend> make_backend(SceneData& scene, const Tuning& tuning, Device device,
                                      const RendererOptions& options) {
  return device.kind == Device::Kind::cuda ? cuda::make_backend(scene, tuning, device.index, options)
                                           : cpu::make_backend(scene, tuning);
}

/// Makes what the options' layers read, the first time that they are asked for.
void prepare_shading(SceneData& scene, const RenderOptions& options) {
  if (has(options.layers, Layer::color)) scene.require_materials();
  if (wants_smooth_normals(options)) scene.require_normals();
}

}  // namespace

/// One call at a time.
class Engine::Turn {
 public:
  explicit Turn(Engine& engine) : lock_(engine.mutex_), busy_(engine.busy_) {
    if (busy_) throw InvalidArgument("a renderer cannot be called from its own frame callback");
    busy_ = true;
  }
  ~Turn() { busy_ = false; }
  Turn(const Turn&) = delete;
  Turn& operator=(const Turn&) = delete;

 private:
  std::scoped_lock<std::recursive_mutex> lock_;
  bool& busy_;
};

DeviceInfo choose_device(Device wanted) {
  if (wanted.kind == Device::Kind::cpu) return cpu::describe();
  require(wanted.index >= -1, "the device's index", "-1 or more", wanted.index);
  try {
    return cuda::open_device(wanted.index);
  } catch (const DeviceError& error) {
    if (wanted.kind == Device::Kind::cuda) throw;
    DeviceInfo fallback = cpu::describe();
    // A driver that shows no device is how a user or a scheduler asks for the CPU.
    if (cuda::has_driver() && error.code() != "cudaErrorNoDevice")
      fallback.warning = std::string("drawing on the CPU, since ") + error.what();
    return fallback;
  }
}

bool wants_smooth_normals(const RenderOptions& options) {
  return !options.flat && options.mode != Mode::points && wants_of(style_of(options), options.layers).normals;
}

Engine::Engine(const Scene& scene, const RendererOptions& options, const EngineOptions& inner)
    : threads_(options.threads), tuning_(inner.tuning), compositor_(inner.compositor) {
  if (compositor_ != nullptr) tuning_.batch_pixels = 1;
  if (inner.reference) tuning_.culling = false;
  const auto task = [&] { return "to prepare " + std::to_string(scene.triangle_count()) + " triangles"; };
  run(task, [&] {
    scene_ = std::make_unique<SceneData>(scene, tuning_, inner.boxes);
    if (compositor_ != nullptr) compositor_->prepare(*scene_);
    device_ =
        inner.reference ? DeviceInfo{Device::cpu(), true, "scalar reference"} : choose_device(options.device);
    planner_ = std::make_unique<Planner>(*scene_, tuning_);
    backend_ = inner.reference ? reference::make_backend(*scene_)
                               : make_backend(*scene_, tuning_, device_.device, options);
    separate_ = backend_->separate_memory();
    host_keys_ = std::make_unique<HostKeys>(*backend_);
  });
}

Engine::~Engine() = default;

void Engine::run(const std::function<std::string()>& task, const std::function<void()>& work) const {
  as_task(task, [&] { threads_.run(work); });
}

Engine::Started Engine::start(const Request& request, std::size_t first_view) {
  Started started;
  const std::span<const Camera> cameras = request.cameras.subspan(first_view);
  if (cameras.empty()) return started;
  RenderOptions options = request.options;
  if (const std::size_t instances = scene_->scene().instances().size(); options.poses.size() > instances)
    options.poses = options.poses.subspan(first_view * instances);
  const Size size = request.region ? Region(cameras[0].size(), *request.region).size() : cameras[0].size();
  run([&] { return drawing_task(1, size, options.layers); },
      [&] {
        if (options.memory == Memory::host) require_room_for_layers(options.layers, size.area());
        started.batch = std::make_unique<Batch>(planner_->plan(cameras, options, *backend_, request.region));
        Batch& batch = *started.batch;
        assert(batch.view_count() >= 1 && batch.view_count() <= cameras.size());
        batch.destination = request.stack.from_pixel(first_view * size.area());
        started.pending = submit(batch, options, request.times);
      });
  return started;
}

std::unique_ptr<Pending> Engine::submit(Batch& batch, const RenderOptions& options,
                                        std::vector<StageTime>* times) {
  if (compositor_ != nullptr) {
    prepare_shading(*scene_, options);
    compositor_->renumber(batch);
    return deferred([this, &batch] { return compositor_->draw(*scene_, batch, *host_keys_, pool_); });
  }
  try {
    if (can_resolve(batch, options)) return backend_->start(batch, times);
  } catch (const OverBudget&) {
    // The view needs more pages for its shading than the device holds.
    recall_positions();
    prepare_shading(*scene_, options);
  }
  return deferred([this, &batch] { return resolve_on_host(batch); });
}

bool Engine::can_resolve(const Batch& batch, const RenderOptions& options) {
  do {
    prepare_shading(*scene_, options);
    if (batch.has_groups) continue;
    if (separate_ == nullptr || separate_->provide_for(batch)) return true;
  } while (recall_positions());
  return false;
}

/// Returns whether the back end had moved any mesh.
bool Engine::recall_positions() {
  if (separate_ == nullptr) return false;
  const MeshPositions recalled = separate_->recall_positions();
  // All are set first, since one change may have the whole scene prepared again.
  for (const auto& [mesh, positions] : recalled) scene_->set_positions(mesh, positions);
  for (const auto& [mesh, positions] : recalled) {
    scene_->refit(mesh);
    separate_->positions_changed(mesh);
  }
  return !recalled.empty();
}

Output Engine::resolve_on_host(const Batch& batch) {
  Output output = cpu::resolve_on_host(*host_keys_, *scene_, batch, pool_);
  if (batch.memory == Memory::host) return output;
  Output moved = borrow_output(backend_->frame_pool(Memory::device), batch, Memory::device);
  moved.cuda_device = device_.device.index;
  for (std::size_t i = 0; i < layer_count; ++i) {
    if (!output.layers[i]) continue;
    compute_device().upload(moved.layers[i].get(), output.layers[i].get(),
                            batch.pixel_count() * layer_pixel_bytes[i]);
  }
  compute_device().wait();
  return moved;
}

void Engine::require_memory(Memory memory) const {
  if (memory == Memory::device && device_.device.kind != Device::Kind::cuda)
    throw InvalidArgument("layers can stay in device memory only on CUDA, and this renderer is on the CPU");
}

void Engine::draw(const Request& request, const BatchCallback& on_batch) {
  const RenderOptions& options = request.options;
  require_poses(options.poses, scene_->scene().instances().size(), request.cameras.size());
  if (has(options.layers, Layer::labels)) scene_->require_labels(options.label_from, options.label_values);
  std::size_t first_view = 0;
  // The next batch starts before this one is waited for, so that its kernels run beside this one's copy.
  for (Started current = start(request, 0); current.batch;) {
    const Batch& batch = *current.batch;
    Started next = start(request, first_view + batch.view_count());
    Output output;
    run([&] { return drawing_task(1, request.cameras[first_view].size(), options.layers); },
        [&] { output = current.pending->finish(); });
    current.pending.reset();
    on_batch(first_view, batch, output);
    first_view += batch.view_count();
    current = std::move(next);
  }
}

void Engine::render(std::span<const Camera> cameras, const RenderOptions& options,
                    const Renderer::FrameCallback& on_frame, std::vector<StageTime>* times) {
  const Turn turn(*this);
  require_memory(options.memory);
  draw({cameras, options, times}, [&](std::size_t first_view, const Batch& batch, const Output& output) {
    for (std::size_t view = 0; view < batch.view_count(); ++view)
      on_frame(first_view + view, frame_of(cameras[first_view].size(), output, view));
  });
}

Frame Engine::render_region(const Camera& camera, const rules::Box& pixels, const RenderOptions& options) {
  const Turn turn(*this);
  require_memory(options.memory);
  Frame frame;
  draw({.cameras = {&camera, 1}, .options = options, .region = pixels},
       [&](std::size_t, const Batch& batch, const Output& output) {
         frame = frame_of(region_of(batch.grid()).size(), output, 0);
       });
  return frame;
}

Frame Engine::render_stacked(std::span<const Camera> cameras, const RenderOptions& options,
                             const std::function<void(std::size_t)>& on_progress) {
  const Turn turn(*this);
  require_memory(options.memory);
  if (cameras.empty()) throw InvalidArgument("a stack needs at least one camera");
  const Size size = cameras[0].size();
  for (std::size_t i = 0; i < cameras.size(); ++i) {
    if (cameras[i].size() != size)
      throw InvalidArgument("the cameras of a stack must have one size, and camera " + std::to_string(i) +
                            " differs from the first");
  }
  const double rows = static_cast<double>(cameras.size()) * size.height;
  require(rows <= INT_MAX, "the number of rows in a stack", "below 2^31", rows);
  Request request{cameras, options};
  as_task([&] { return drawing_task(cameras.size(), size, options.layers); },
          [&] {
            const std::size_t pixels = cameras.size() * size.area();
            if (options.memory == Memory::host) require_room_for_layers(options.layers, pixels);
            request.stack = borrow_layers(backend_->frame_pool(options.memory), options.layers, pixels);
          });
  if (options.memory == Memory::device) request.stack.cuda_device = device_.device.index;
  draw(request, [&](std::size_t first_view, const Batch& batch, const Output& /*output*/) {
    if (on_progress) on_progress(first_view + batch.view_count());
  });
  return frame_of({size.width, static_cast<int>(rows)}, request.stack, 0);
}

Frame Engine::render(const Camera& camera, const RenderOptions& options, std::vector<StageTime>* times) {
  Frame result;
  render(
      {&camera, 1}, options, [&](std::size_t, Frame frame) { result = std::move(frame); }, times);
  return result;
}

void Engine::run_query_on(Backend& backend, std::unique_ptr<VisibilityQuery>& query, const QueryWork& work) {
  const auto draw_view = [&](const Camera& camera, RenderOptions options) {
    options.memory = backend.device().is_host() ? Memory::host : Memory::device;
    Frame frame;
    draw({{&camera, 1}, options}, [&](std::size_t, const Batch&, const Output& output) {
      frame = frame_of(camera.size(), output, 0);
    });
    return frame;
  };
  if (!query) query = std::make_unique<VisibilityQuery>(*scene_, *planner_, backend);
  try {
    work(*query, draw_view);
  } catch (const DeviceError&) {
    query.reset();  // which waits for what still reads the caller's memory
    throw;
  }
  backend.device().wait();
}

void Engine::run_query(bool& on_host, const QueryWork& work) {
  const Turn turn(*this);
  run([] { return "to find what a camera sees"; },
      [&] {
        recall_positions();
        scene_->require_indexed();
        try {
          if (!on_host) return run_query_on(*backend_, query_, work);
        } catch (const OverBudget&) {
          backend_->device().wait();
          query_.reset();
          on_host = true;
        }
        if (!host_backend_) host_backend_ = cpu::make_backend(*scene_, tuning_);
        run_query_on(*host_backend_, host_query_, work);
      });
}

std::vector<std::uint8_t> Engine::find_visible(const Camera& camera, rules::SiteKind kind,
                                               std::span<const glm::dvec3> points,
                                               const VisibilityOptions& options) {
  const std::scoped_lock lock(mutex_);
  const std::size_t sites =
      kind == rules::SiteKind::listed ? points.size() : count_sites(scene_->scene(), kind);
  bool on_host = sites >= too_many_sites_;
  std::vector<std::uint8_t> seen;
  run_query(on_host, [&](VisibilityQuery& query, const DrawView&) {
    seen = query.visible(camera, kind, points, options);
  });
  if (on_host) too_many_sites_ = std::min(too_many_sites_, sites);
  return seen;
}

std::vector<std::uint8_t> Engine::visible(const Camera& camera, Elements elements,
                                          const VisibilityOptions& options) {
  if (elements != Elements::vertices && elements != Elements::faces)
    throw InvalidArgument("elements must be vertices or faces");
  const auto kind = elements == Elements::faces ? rules::SiteKind::faces : rules::SiteKind::vertices;
  return find_visible(camera, kind, {}, options);
}

std::vector<std::uint8_t> Engine::visible(const Camera& camera, std::span<const glm::dvec3> points,
                                          const VisibilityOptions& options) {
  return find_visible(camera, rules::SiteKind::listed, points, options);
}

void Engine::move_vertices(std::size_t mesh, const NewPositions& positions) {
  const Turn turn(*this);
  const std::size_t count = SceneViews::of(scene_->scene(), mesh).arrays.positions.size;
  require(positions.values.size() == count, "the number of positions", "the mesh's " + std::to_string(count),
          static_cast<double>(positions.values.size()));
  if (positions.memory == Memory::device && device_.device.kind != Device::Kind::cuda)
    throw InvalidArgument("the positions are on a CUDA device, and this renderer is on the CPU");
  if (scene_->meshes()[mesh].positions.empty()) return;
  run([&] { return "to move " + std::to_string(count) + " vertices"; },
      [&] {
        if (scene_->meshes()[mesh].packed != nullptr) {
          // That prepares all meshes anew, from the positions that the host has.
          recall_positions();
          scene_->unpack();
        }
        if (const auto bounds =
                separate_ != nullptr ? separate_->move_vertices(mesh, positions) : std::nullopt)
          return scene_->set_moved_away(mesh, *bounds);
        recall_positions();
        std::vector<glm::vec3> copy;
        if (positions.memory == Memory::device) {
          copy.resize(count);
          compute_device().download(copy.data(), positions.values.data(), positions.values.size_bytes());
        }
        for (glm::vec3& p : copy) p = glm::dvec3(p) - positions.origin;
        scene_->set_positions(mesh, copy.empty() ? positions.values : copy);
        scene_->refit(mesh);
        if (separate_ != nullptr) separate_->positions_changed(mesh);
      });
}

}  // namespace rastrum
