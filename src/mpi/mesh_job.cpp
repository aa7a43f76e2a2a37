#include "mpi/mesh_job.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <cstring>
#include <iostream>

#include "mpi/shared_normals.hpp"
#include "shade/cpu/resolve.hpp"
#include "shade/passes.hpp"

namespace rastrum::mpi {
namespace {

/// Adds the time from its making to its end to a total.
class Timed {
 public:
  explicit Timed(double& total) : total_(total) {}
  ~Timed() { total_ += watch_.seconds(); }
  Timed(const Timed&) = delete;
  Timed& operator=(const Timed&) = delete;

 private:
  double& total_;
  cli::Stopwatch watch_;
};

}  // namespace

void MeshJob::load(const cli::Arguments& arguments) {
  if (arguments.has_label_file())
    throw InvalidArgument(
        "--split mesh takes labels from the mesh's own properties: for a .npy, use --split views");
  portion_ = load_portion(world_, arguments, load_options(arguments, *this));
  for (const std::string& warning : portion_.warnings) scene_.add_warning(warning);
  for (const std::string& source : portion_.sources) scene_.add_source(source);
}

Measure MeshJob::measure(bool always_tight) const {
  return [this, always_tight](const glm::dmat4& frame) {
    Bounds box =
        bounds_in(portion_.held, frame, always_tight || portion_.instance_count <= most_tight_instances,
                  portion_.held_boxes);
    join_boxes(world_, {&box, 1});
    return box;
  };
}

void MeshJob::share_normals() {
  for (const std::size_t instance : portion_.cut_instances) {
    const auto origin = std::ranges::find(portion_.origins, instance, &Origin::instance);
    const bool has_part = origin != portion_.origins.end();
    const std::size_t mesh = has_part ? portion_.held.instances()[origin - portion_.origins.begin()].mesh : 0;
    const rules::MeshArrays part = has_part ? data_->meshes()[mesh] : rules::MeshArrays{};
    if (world_.reduced<std::uint32_t>(lacks_normals(part) ? 1 : 0, MPI_MAX) == 0) continue;
    SmoothNormals normals = compute_shared_normals(world_, part);
    if (has_part) data_->set_smooth_normals(mesh, std::move(normals));
  }
}

DeviceInfo MeshJob::prepare(const RendererOptions& options, const RenderOptions& drawing) {
  DeviceInfo device;
  threads_.emplace(options.threads).run([&] {
    data_ = std::make_unique<SceneData>(portion_.held, tuning_, portion_.drawn_boxes);
    if (wants_smooth_normals(drawing)) share_normals();
    prepare_shading(*data_, drawing);
    if (has(drawing.layers, Layer::labels)) data_->require_labels(drawing.label_from, {});
    has_translucent_ = world_.reduced<std::uint32_t>(data_->has_translucent() ? 1 : 0, MPI_MAX) != 0;
    device = choose_device(options.device);
    planner_ = std::make_unique<Planner>(*data_, tuning_);
    backend_ = make_backend(*data_, tuning_, device.device, options);
  });
  return device;
}

void MeshJob::renumber(Batch& batch) const {
  for (rules::Draw& draw : batch.draws) {
    const Origin& origin = portion_.origins[draw.instance];
    draw.first_id = origin.first_id;
    draw.instance = static_cast<std::int32_t>(origin.instance);
  }
  rules::View& view = batch.views[0];
  view.nearest = world_.reduced(view.nearest, MPI_MIN);
  view.farthest = world_.reduced(view.farthest, MPI_MAX);
}

/// A pixel that shows nothing is the leader's. All others stay zero, so that the ranks' layers can be or-ed.
void MeshJob::resolve_own(const rules::Uniforms& uniforms, const rules::Targets& targets,
                          const rules::Key* keys) const {
  const rules::Grid& grid = uniforms.grid;
  const rules::View& view = uniforms.views[0];
  const auto owns = [&](rules::Key key, std::int32_t cube_face) {
    if (key == rules::empty_key || view.draw_count == 0) return key == rules::empty_key && leads();
    const rules::Draw& draw = draw_of(uniforms, view, cube_face, rules::id_of(key));
    return draw.cube_face == cube_face && rules::id_of(key) - draw.first_id < draw.element_count;
  };
  parallel_for(grid.height, [&](std::size_t y) {
    for (int column = 0, row = static_cast<int>(y); column < grid.width; ++column) {
      const rules::Key key = keys[pixel_index(grid, 0, column, row)];
      const std::int32_t cube_face = grid.cube_face_at(pixel_index(grid, 0, column, row));
      if (!owns(key, cube_face)) continue;
      resolve_pixel(uniforms, targets, keys, 0, column, row);
      std::int32_t* id = targets.ids == nullptr ? nullptr : targets.ids + pixel_index(grid, 0, column, row);
      if (id == nullptr || *id < 0) continue;
      const rules::Draw& draw = draw_of(uniforms, view, cube_face, rules::id_of(key));
      *id += static_cast<std::int32_t>(
          std::ranges::lower_bound(portion_.origins, draw.instance, {}, &Origin::instance)->first_element);
    }
  });
}

void MeshJob::gather(const Batch& batch, const Output& output, rules::ColorSum* sums) const {
  const std::size_t pixels = batch.pixel_count();
  for (std::size_t i = 0; i < layer_count; ++i) {
    if (!output.layers[i] || (sums != nullptr && layer_at(i) == Layer::color)) continue;
    // Words reduce faster than bytes.
    const std::size_t bytes = pixels * layer_pixel_bytes[i];
    world_.reduce(std::span(static_cast<std::uint64_t*>(output.layers[i].get()), bytes / 8), MPI_BOR, false);
    if (bytes % 8 != 0)
      world_.reduce(std::span(static_cast<std::byte*>(output.layers[i].get()), bytes).last(bytes % 8),
                    MPI_BOR, false);
  }
  if (sums == nullptr) return;
  world_.reduce(std::span(&sums->r, 4 * pixels), MPI_SUM, false);
  auto* colors = static_cast<rules::Rgba*>(output.layers[index_of(Layer::color)].get());
  for (std::size_t p = 0; leads() && p < pixels; ++p)
    colors[p] = rules::rgba_of(
        blend(color_tables(), sums[p], batch.passes.back().sample_count, batch.style.background));
}

Frame MeshJob::draw(const Camera& camera, const RenderOptions& options) {
  std::optional<Timed> timed(std::in_place, drawing_);
  Batch batch = planner_->plan({&camera, 1}, options, *backend_);
  const Output output = borrow_output(pool_, batch);
  for (std::size_t i = 0; i < layer_count; ++i) {
    if (output.layers[i]) std::memset(output.layers[i].get(), 0, batch.pixel_count() * layer_pixel_bytes[i]);
  }
  const auto sums = borrow_sums(pool_, batch);
  if (sums) std::fill_n(sums.get(), batch.pixel_count(), rules::ColorSum{});
  renumber(batch);
  batch.composites = shows_through(options) && has_translucent_;
  const std::size_t pixels = batch.pixel_count();
  const auto merge = [&](auto values, MPI_Op operation) {
    world_.meet();  // waiting for the slowest rank is part of drawing
    timed.emplace(merging_);
    world_.reduce(values, operation);
    timed.emplace(drawing_);
  };
  const auto draw_keys = [&](const DrawList& chosen, const RasterPass& pass, rules::Key* keys) {
    HostKeys(*backend_).rasterize(chosen, pass, keys);
    merge(std::span(keys, pixels), MPI_MIN);
  };
  const auto shade = [&](const Pass& pass, rules::Targets targets, const rules::Key* keys) {
    if (targets.sums != nullptr) {
      // The sums start at zero, and are blended once they are gathered.
      targets.color = nullptr;
      targets.sample = 1;
    }
    // Every rank composites every layer, since all must agree on the next.
    const auto words = [&](rules::Vec3* layer) {
      return std::span(reinterpret_cast<std::uint32_t*>(layer), 3 * pixels);
    };
    const auto shared = targets.through == nullptr ? std::vector<rules::Vec3*>()
                                                   : std::vector{targets.light, targets.through};
    for (rules::Vec3* layer : shared) std::ranges::fill(words(layer), 0);
    resolve_own(host_uniforms(*data_, batch, pass), targets, keys);
    for (rules::Vec3* layer : shared) merge(words(layer), MPI_BOR);
  };
  draw_passes(batch, output, sums.get(), {pool_, draw_keys, shade, cpu::composite});
  world_.meet();
  timed.emplace(merging_);
  gather(batch, output, batch.composites ? nullptr : sums.get());
  ++views_drawn_;
  return frame_of(camera.size(), output, 0);
}

void MeshJob::render(std::span<const Camera> cameras, const RenderOptions& options,
                     const Renderer::FrameCallback& on_frame) {
  for (std::size_t i = 0; i < cameras.size(); ++i) {
    Frame frame;
    threads_->run([&] { frame = draw(cameras[i], options); });
    if (leads()) on_frame(i, std::move(frame));
  }
}

void MeshJob::print_timing() const {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  const double each = 1000 / static_cast<double>(std::max<std::size_t>(views_drawn_, 1));
  std::array<double, 3> figures{drawing_ * each, merging_ * each,
                                static_cast<double>(usage.ru_maxrss) / 1024};
  world_.reduce<double>(figures, MPI_MAX);
  if (!leads()) return;
  std::cout << R"({"ranks": )" << world_.size() << R"(, "draw_ms": )" << figures[0] << R"(, "merge_ms": )"
            << figures[1] << R"(, "peak_mib": )" << figures[2] << "}\n";
}

}  // namespace rastrum::mpi
