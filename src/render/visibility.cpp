#include "render/visibility.hpp"

#include <cmath>
#include <glm/geometric.hpp>

#include "checks.hpp"
#include "raster/cell_sort.hpp"
#include "raster/optics.hpp"
#include "raster/samples.hpp"
#include "render/screen.hpp"
#include "scene/bounds.hpp"

namespace rastrum {
namespace {

/// The pixels along the longer side of the screen on which sites are tested, whatever the camera's own size.
/// With 256 steps to each, that is about as fine as vertices in floats allow.
constexpr double query_side = 2048;

Intrinsics query_screen(const Camera& camera) {
  const Size size = camera.size();
  const Intrinsics& k = camera.intrinsics();
  const double scale = query_side / std::max(size.width, size.height);
  if (!has_lens(camera))
    return {k.fx * scale, k.fy * scale, (k.cx - size.width / 2.0) * scale, (k.cy - size.height / 2.0) * scale,
            k.skew * scale};
  const double focal = std::clamp(scale * std::max(std::abs(k.fx), std::abs(k.fy)), query_side / 2, 65536.0);
  return {focal, focal, 0, 0};
}

rules::Viewer viewer_of(const Camera& camera) {
  const rules::Optics optics = optics_for_drawing(camera);
  const Intrinsics k = query_screen(camera);
  const double fine = rules::subpixels;
  const bool sees_behind = optics.wide && !camera.is_panoramic();
  return {optics,
          camera.size().width,
          camera.size().height,
          camera.is_orthographic(),
          has_lens(camera),
          camera.is_panoramic(),
          sees_behind ? -infinity : std::max<double>(camera.near(), rules::min_depth),
          std::min<double>(camera.far(), rules::max_depth),
          k.fx * fine,
          k.fy * fine,
          k.cx * fine,
          k.cy * fine,
          k.skew * fine,
          1 / std::abs(k.fx * fine)};
}

rules::Placement placement_before(const Camera& camera, const glm::dmat4& to_world) {
  // The view matrix has y up and z backwards.
  glm::dmat4 matrix = camera.view_matrix() * to_world;
  for (int column = 0; column < 4; ++column) matrix[column] *= glm::dvec4(1, -1, -1, 1);
  return to_placement(matrix);
}

std::size_t sites_in(const rules::MeshGeometry& mesh, rules::SiteKind kind) {
  return kind == rules::SiteKind::faces ? mesh.triangles.size : mesh.positions.size;
}

}  // namespace

rules::Placement to_placement(const glm::dmat4& matrix) {
  rules::Placement placement{};
  for (int column = 0; column < 4; ++column) {
    for (int row = 0; row < 3; ++row) placement.rows[row][column] = matrix[column][row];
    if (column < 3) placement.stretch = std::max(placement.stretch, glm::length(glm::dvec3(matrix[column])));
  }
  return placement;
}

glm::dmat4 posed_placement(const Scene& scene, std::size_t instance, std::span<const InstancePose> poses) {
  Instance posed = scene.instances()[instance];
  if (!poses.empty())
    posed.transform = poses[instance].hidden ? glm::dmat4(std::nan("")) : poses[instance].transform;
  return placement_of(scene, posed);
}

std::uint32_t checked_site_count(std::uint64_t count) {
  if (count > INT32_MAX)
    throw LimitError("there are " + std::to_string(count) +
                     " vertices, faces or points to look for, and at most 2147483647 can be");
  return static_cast<std::uint32_t>(count);
}

VisibilityQuery::VisibilityQuery(const SceneData& scene, const Planner& planner, Backend& backend)
    : scene_(scene), planner_(planner), backend_(backend), device_(backend.device()) {
  for (std::size_t mesh = 0; mesh < scene.meshes().size(); ++mesh) {
    positions_.emplace_back(device_);
    triangles_.emplace_back(device_);
  }
}

std::uint32_t count_sites(const Scene& scene, rules::SiteKind kind) {
  return checked_site_count(kind == rules::SiteKind::faces ? scene.triangle_count() : scene.vertex_count());
}

const rules::MeshGeometry* VisibilityQuery::share_meshes() {
  if (shared_revision_ == scene_.positions_revision()) return shared_meshes_;
  host_meshes_.clear();
  for (std::size_t mesh = 0; mesh < scene_.meshes().size(); ++mesh) {
    const rules::Array<rules::Vec3> p = scene_.meshes()[mesh].positions;
    const rules::Array<rules::Corners> t = scene_.meshes()[mesh].triangles;
    host_meshes_.push_back({{positions_[mesh].share({p.data, p.size}), p.size},
                            {triangles_[mesh].share({t.data, t.size}), t.size}});
  }
  shared_meshes_ = meshes_.share(host_meshes_);
  shared_revision_ = scene_.positions_revision();
  return shared_meshes_;
}

SiteView VisibilityQuery::begin(const Camera& camera, const RenderOptions& options, rules::SiteKind kind,
                                rules::Array<rules::Vec3d> listed) {
  const Scene& scene = scene_.scene();
  require_poses(options.poses, scene.instances().size(), 1);
  require(options.alpha_cutoff >= 0 && options.alpha_cutoff <= 1, "alpha_cutoff", "from 0 to 1",
          options.alpha_cutoff);
  const std::uint32_t count = kind == rules::SiteKind::listed || !listed.empty()
                                  ? checked_site_count(listed.size)
                                  : count_sites(scene, kind);
  const std::vector<FirstElement> firsts = planner_.number_elements(Mode::surface);
  // Place each instance before the camera, and bound the rounding of its vertices.
  host_placements_.clear();
  std::uint32_t first_site = 0;
  double rounding = 0;
  for (const Instance& instance : scene.instances()) {
    const std::size_t index = host_placements_.size();
    rules::Placement& placement =
        host_placements_.emplace_back(placement_before(camera, posed_placement(scene, index, options.poses)));
    placement.mesh = static_cast<std::uint32_t>(instance.mesh);
    placement.first_site = first_site;
    if (const Extent& box = scene_.extent(instance.mesh); !box.empty())
      rounding =
          std::max(rounding, 0x1p-22 * placement.stretch * std::max(longest(box.min), longest(box.max)));
    placement.first_element = std::uint64_t{firsts[index].group} << 32 | firsts[index].id;
    first_site += static_cast<std::uint32_t>(sites_in(scene_.meshes()[instance.mesh], kind));
  }
  assert(kind == rules::SiteKind::listed || first_site >= count);
  const rules::Viewer viewer = viewer_of(camera);
  const rules::Sites sites{kind,
                           {placements_.share(host_placements_), host_placements_.size()},
                           share_meshes(),
                           listed.size == 0 ? nullptr : listed.data,
                           placement_before(camera, glm::dmat4(1.0)),
                           rounding};
  // These bytes make a number beyond the guard band.
  return {camera,
          options,
          count,
          sites,
          viewer,
          {x_.reserve(count), y_.reserve(count), viewer.optics.wide ? cube_faces_.reserve(count) : nullptr,
           least_.filled(1, 0x7F)}};
}

/// Null if there are none.
std::shared_ptr<Samples> VisibilityQuery::sort_samples(const SiteView& view) {
  sorted_cells_ = 0;
  const rules::Box least = least_.at(0);
  if (least.x0 > rules::guard_band) return nullptr;
  auto samples = std::make_shared<Samples>();
  samples->listed_screen = query_screen(view.camera);
  // Without a lens, cells are of one size all over.
  samples->optics.screen_scale = view.viewer.has_lens ? view.viewer.screen_fx : 0x1p24;
  samples->optics.wide = view.viewer.optics.wide;
  rules::Grid& grid = samples->grid = {.width = static_cast<std::int32_t>(view.count),
                                       .height = 1,
                                       .min_x = least.x0,
                                       .min_y = least.y0,
                                       .max_x = -least.x1,
                                       .max_y = -least.y1,
                                       .window = {least.x0, least.y0, -least.x1, -least.y1},
                                       .center_x = view.samples.x,
                                       .center_y = view.samples.y,
                                       .cube_faces = view.samples.cube_faces};
  // The CPU tests a vector of samples at a time.
  const std::size_t most_cells = device_.is_host() ? view.count / 2 : view.count;
  lay_out_cells(*samples, most_cells);
  const std::uint32_t cells = total_cells(grid);
  // As many as any view may need, so that a steady run allocates nothing.
  sort_into_cells(device_, grid, cell_starts_.reserve(std::max<std::size_t>(most_cells + 64, cells + 1)),
                  slot_pixels_.reserve(view.count));
  sorted_cells_ = cells;
  return samples;
}

const BudgetedArray<std::uint8_t>& VisibilityQuery::judge(const SiteView& view, double tolerance) {
  const std::shared_ptr<const Samples> samples = sort_samples(view);
  if (!samples) {
    seen_.filled(view.count, 0);
    return seen_;
  }
  const DrawList list = planner_.plan_listed(view.camera, view.options, samples);
  rules::Key* keys = keys_.reserve(list.key_planes() * view.count);
  if (list.has_groups) {
    const Buffer<rules::Key> merged(list.key_planes() * view.count);
    HostKeys(backend_).rasterize(list, {}, merged.data());
    device_.upload(keys, merged.data(), merged.bytes());
    device_.wait();
  } else {
    backend_.rasterize(list, {}, keys);
  }
  device_.for_each(view.count, rules::JudgeSites{view.sites, view.viewer, samples->grid, keys,
                                                 list.has_groups ? keys + view.count : nullptr, tolerance,
                                                 seen_.reserve(view.count)});
  return seen_;
}

std::vector<std::uint8_t> VisibilityQuery::visible(const Camera& camera, rules::SiteKind kind,
                                                   std::span<const glm::dvec3> points,
                                                   const VisibilityOptions& options) {
  require(options.tolerance >= 0 && std::isfinite(options.tolerance), "tolerance", "finite and not negative",
          options.tolerance);
  const rules::Vec3d* listed =
      points_.share({reinterpret_cast<const rules::Vec3d*>(points.data()), points.size()});
  const SiteView view =
      begin(camera, {.cull = options.cull, .alpha_cutoff = options.alpha_cutoff, .poses = options.poses},
            kind, {listed, points.size()});
  device_.for_each(view.count, rules::PlaceSites{view.sites, view.viewer, view.samples});
  std::vector<std::uint8_t> seen(view.count);
  device_.download(seen.data(), judge(view, options.tolerance).data(), seen.size());
  return seen;
}

}  // namespace rastrum
