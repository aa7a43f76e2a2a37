#include "backends/cuda/scene_copies.hpp"

#include <algorithm>

namespace rastrum::cuda {
namespace {

/// The default budget leaves a quarter of the free memory to frames, lenses and queues, but no more than
/// this.
constexpr std::size_t most_kept_free = std::size_t{2} << 30;

std::size_t free_bytes() {
  std::size_t free = 0, total = 0;
  check(cudaMemGetInfo(&free, &total), "asking for the free memory");
  return free;
}

}  // namespace

SceneCopies::SceneCopies(SceneData& scene, StreamDevice& device, std::size_t budget, const CudaTuning& tuning)
    : scene_(scene),
      device_(device),
      free_bytes_(free_bytes()),
      budget_(budget == 0 ? free_bytes_ - std::min(free_bytes_ / 4, most_kept_free) : budget),
      least_shading_pages_(tuning.least_shading_pages),
      pages_(
          device, [this] { return left_after(arrays_.bytes() + device_.budgeted_bytes()) / 3 * 2; },
          tuning.largest_piece),
      store_(scene, budget_ - std::min(budget_ / 8, 4 * tuning.largest_piece), device, pages_),
      arrays_(scene, store_, device, pages_) {
  device.set_budget([this] { return left_after(arrays_.bytes()); });
  store_.update();
}

/// All arrays stay on the device if there is room; else all but the points; else they are paged.
bool SceneCopies::provide_arrays(const DrawList& list, const Needs& needs) {
  const std::size_t allowance = shading_budget();
  Needs with_points = needs;
  with_points.clouds = true;
  with_points.all_points = std::ranges::any_of(list.draws, [&](const Draw& draw) {
    return draw.points && !scene_.meshes()[draw.mesh].triangles.empty();
  });
  const bool shades = needs != Needs{};
  const bool may_page = !shades || (pages_shading_ && pages_.capacity() >= least_shading_pages_);
  if (arrays_.provide(with_points, allowance) || arrays_.provide(needs, allowance))
    return may_page || !arrays_.is_paged();
  if (!may_page || (shades && arrays_.has_moving())) return false;
  arrays_.provide_paged(needs);
  return true;
}

bool SceneCopies::provide(const DrawList& list, const Needs& needs) {
  store_.update();
  if (!provide_arrays(list, needs)) return false;
  for (const Draw& draw : list.draws) {
    if (draw.makes_point_fragments() && arrays_.positions(draw.mesh).empty()) store_.require_cloud(draw.mesh);
  }
  store_.update();
  return true;
}

/// At up to 25 bytes each, they take a third of the memory that the scene's default budget leaves.
std::size_t SceneCopies::lens_pixels() const { return std::min(free_bytes_ / 4, most_kept_free) / 3 / 25; }

bool SceneCopies::provide_for(const Batch& batch) {
  const DeviceScope scope(device_.index());
  const rules::Wants wants = wants_of(batch.style, batch.layers);
  const bool smooth = wants.normals && !batch.style.flat && batch.mode != Mode::points;
  const bool fits = provide(batch, {wants.surface, wants.normals, smooth, wants.color,
                                    has(batch.layers, Layer::uv), has(batch.layers, Layer::labels)});
  if (!fits && arrays_.has_moving()) host_moves_ = true;
  return fits;
}

std::optional<Bounds> SceneCopies::move_vertices(std::size_t mesh, const NewPositions& positions) {
  const DeviceScope scope(device_.index());
  if (positions.memory == Memory::device)
    device_.require_on_device(std::as_bytes(positions.values), "the positions");
  const Range range("move");
  const bool has_meshlets = !scene_.meshes()[mesh].triangles.empty();
  if (host_moves_) return {};
  // The device takes the mesh over, if that fits the budget.
  store_.update();
  MovingMesh* moving =
      has_meshlets && store_.is_paged() ? nullptr : arrays_.start_moving(mesh, shading_budget());
  host_moves_ = moving == nullptr;
  if (host_moves_) return {};
  // It stores the positions, refits the meshlets, and reports whether they still hold together.
  MoveReport* report = move_report_.filled(1, 0xFF);
  moving->take(positions, report);
  for (const Refit& refit : store_.refits_of(mesh))
    refit_meshlets(device_.launcher(), refit, moving->arrays(), report);
  const MoveReport result = move_report_.at(0);
  if (result.is_intact == 0) return {};
  const auto [low, high] = result.extent();
  return Bounds{{low.x, low.y, low.z}, {high.x, high.y, high.z}};
}

MeshPositions SceneCopies::recall_positions() {
  const DeviceScope scope(device_.index());
  return arrays_.download_moving();
}

void SceneCopies::positions_changed(std::size_t mesh) {
  const DeviceScope scope(device_.index());
  arrays_.positions_changed(mesh);
  store_.positions_changed(mesh);
}

}  // namespace rastrum::cuda
