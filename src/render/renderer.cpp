#include "rastrum/renderer.hpp"

#include <chrono>

#include "lift/lifter.hpp"

namespace rastrum {

class Renderer::Impl : public Engine {
  using Engine::Engine;
};

Renderer::Renderer(const Scene& scene, const RendererOptions& options)
    : impl_(std::make_unique<Impl>(scene, options)) {}
Renderer::~Renderer() = default;
Renderer::Renderer(Renderer&&) noexcept = default;
Renderer& Renderer::operator=(Renderer&&) noexcept = default;

Frame Renderer::render(const Camera& camera, const RenderOptions& options) {
  return impl_->render(camera, options);
}

std::vector<Frame> Renderer::render(std::span<const Camera> cameras, const RenderOptions& options) {
  std::vector<Frame> frames(cameras.size());
  render(cameras, options, [&](std::size_t index, Frame frame) { frames[index] = std::move(frame); });
  return frames;
}

void Renderer::render(std::span<const Camera> cameras, const RenderOptions& options,
                      const FrameCallback& on_frame) {
  impl_->render(cameras, options, on_frame);
}

Frame Renderer::render_stacked(std::span<const Camera> cameras, const RenderOptions& options,
                               const std::function<void(std::size_t)>& on_progress) {
  return impl_->render_stacked(cameras, options, on_progress);
}

std::vector<std::uint8_t> Renderer::visible(const Camera& camera, Elements elements,
                                            const VisibilityOptions& options) {
  return impl_->visible(camera, elements, options);
}

std::vector<std::uint8_t> Renderer::visible(const Camera& camera, std::span<const glm::dvec3> points,
                                            const VisibilityOptions& options) {
  return impl_->visible(camera, points, options);
}

void Renderer::update_positions(std::size_t mesh, std::span<const glm::vec3> positions) {
  impl_->update_positions(mesh, positions);
}

void Renderer::update_positions_from_device(std::size_t mesh, std::span<const glm::vec3> positions,
                                            const glm::dvec3& origin) {
  impl_->move_vertices(mesh, {positions, Memory::device, origin});
}

std::vector<StageTime> Renderer::profile(const Camera& camera, const RenderOptions& options) {
  std::vector<StageTime> times;
  const auto start = std::chrono::steady_clock::now();
  impl_->render(camera, options, &times);
  times.push_back(
      {"frame", std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now() - start).count()});
  return times;
}

const DeviceInfo& Renderer::device() const noexcept { return impl_->device(); }

void* Renderer::cuda_stream() const noexcept { return impl_->cuda_stream(); }

class Lift::Impl : public Lifter {
 public:
  using Lifter::Lifter;
};

Lift::Lift(Renderer& renderer, const LiftOptions& options)
    : impl_(std::make_unique<Impl>(*renderer.impl_, options)) {}
Lift::~Lift() = default;
Lift::Lift(Lift&&) noexcept = default;
Lift& Lift::operator=(Lift&&) noexcept = default;

void Lift::add(const Camera& camera, const Raster& image, const Raster& weight,
               std::span<const InstancePose> poses) {
  impl_->add(camera, image, weight, poses);
}
LiftResult Lift::result() const { return impl_->result(); }
std::vector<std::byte> Lift::partial() const { return impl_->partial(); }
void Lift::merge(std::span<const std::byte> partial) { impl_->merge(partial); }

}  // namespace rastrum
