#include "mpi/region_job.hpp"

#include <cstring>

#include "io/models/formats.hpp"

namespace rastrum::mpi {

bool RegionJob::suits(const cli::Arguments& arguments) {
  return std::ranges::all_of(arguments.meshes, [](const std::filesystem::path& path) {
    std::error_code error;
    return std::filesystem::is_regular_file(path, error) &&
           io::is_prepared_file({io::InputFile(path).bytes()});
  });
}

DeviceInfo RegionJob::prepare(const RendererOptions& options, const RenderOptions& /*drawing*/) {
  return engine_.emplace(scene_, options).device();
}

Frame RegionJob::draw_bands(const Camera& camera, const RenderOptions& options) {
  const Size size = camera.size();
  Frame whole;
  for_each_layer([&]<class Row>(const Row& row) {
    if (!has(options.layers, row.flag)) return;
    const std::size_t bytes = size.area() * sizeof(PixelOf<Row>);
    const auto pixels = std::static_pointer_cast<PixelOf<Row>>(allocate_host(bytes));
    std::memset(static_cast<void*>(pixels.get()), 0, bytes);
    whole.*row.image = {size, pixels};
  });
  // Several bands a rank, dealt in turn, even out the work where the model fills only the middle.
  constexpr int bands_a_rank = 4;
  const auto height = static_cast<int>(divide_up(size.height, std::size_t{bands_a_rank} * world_.size()));
  // A wire is found between neighbouring pixels.
  const int margin = options.mode == Mode::wireframe ? 1 : 0;
  for (int top = world_.rank() * height; top < size.height; top += world_.size() * height) {
    const int bottom = std::min(top + height, size.height), first = std::max(top - margin, 0);
    const Frame band = engine_->render_region(
        camera, {0, first, size.width, std::min(bottom + margin, size.height)}, options);
    for_each_layer([&](const auto& row) {
      if (!has(options.layers, row.flag)) return;
      std::copy_n(&(band.*row.image).at(0, top - first), Size{size.width, bottom - top}.area(),
                  &(whole.*row.image).at(0, top));
    });
  }
  return whole;
}

void RegionJob::render(std::span<const Camera> cameras, const RenderOptions& options,
                       const Renderer::FrameCallback& on_frame) {
  for (std::size_t view = 0; view < cameras.size(); ++view, ++times_.views) {
    std::optional<Timed> timed(std::in_place, times_.drawing);
    const Frame frame = draw_bands(cameras[view], options);
    world_.meet();  // waiting for the slowest rank is part of drawing
    timed.emplace(times_.merging);
    for_each_layer([&](const auto& row) {
      if (has(options.layers, row.flag))
        world_.join_on_leader(std::as_writable_bytes((frame.*row.image).pixels()));
    });
    timed.reset();
    if (leads()) on_frame(view, frame);
  }
}

}  // namespace rastrum::mpi
