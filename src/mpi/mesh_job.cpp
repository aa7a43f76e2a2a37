#include "mpi/mesh_job.hpp"

namespace rastrum::mpi {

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

DeviceInfo MeshJob::prepare(const RendererOptions& options, const RenderOptions& drawing) {
  compositor_.emplace(world_, portion_, drawing);
  return engine_
      .emplace(portion_.held, options,
               EngineOptions{.boxes = portion_.drawn_boxes, .compositor = &*compositor_})
      .device();
}

void MeshJob::render(std::span<const Camera> cameras, const RenderOptions& options,
                     const Renderer::FrameCallback& on_frame) {
  engine_->render(cameras, options, [&](std::size_t view, Frame frame) {
    if (leads()) on_frame(view, std::move(frame));
  });
}

}  // namespace rastrum::mpi
