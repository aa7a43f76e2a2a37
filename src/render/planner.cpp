#include "render/planner.hpp"

#include <algorithm>
#include <cmath>
#include <glm/geometric.hpp>
#include <glm/matrix.hpp>
#include <numbers>

#include "checks.hpp"
#include "raster/optics.hpp"
#include "raster/samples.hpp"
#include "rastrum/limits.hpp"
#include "render/screen.hpp"
#include "scene/bounds.hpp"

namespace rastrum {
namespace {

constexpr std::size_t remembered_lenses = 16, remembered_host_pixels = std::size_t{1} << 28;

bool share_samples(const Camera& a, const Camera& b) {
  return a.size() == b.size() && a.lens() == b.lens() &&
         (!has_lens(a) || (a.intrinsics() == b.intrinsics() && (a.near() == 0) == (b.near() == 0)));
}

/// The cofactors, which unlike the inverse also exist for a flattened instance.
rules::Mat3 normal_matrix(const glm::dmat3& m, bool mirrored) {
  const glm::dmat3 cofactors(glm::cross(m[1], m[2]), glm::cross(m[2], m[0]), glm::cross(m[0], m[1]));
  const double longest =
      std::max({glm::length(cofactors[0]), glm::length(cofactors[1]), glm::length(cofactors[2]), 1e-300});
  return narrowed(cofactors / (mirrored ? -longest : longest));
}

/// From the centre: one sample in each row and column, scattered by the golden ratio.
std::vector<rules::Sample> sample_shifts(int count) {
  const auto shift = [&](int place) {
    return rules::round_to_int(((place + 0.5) / count - 0.5) * rules::subpixels);
  };
  const auto scattered = [](int i) { return std::fmod(0.5 + i * std::numbers::phi, 1.0); };
  std::vector<rules::Sample> shifts;
  for (int i = 0; i < count; ++i) {
    int row = 0;
    for (int j = 0; j < count; ++j) row += scattered(j) < scattered(i) ? 1 : 0;
    shifts.push_back({shift(i), shift(row)});
  }
  return shifts;
}

/// One pass for the layers that are never blended, and one for each colour sample.
std::vector<Pass> passes_for(const RenderOptions& options) {
  const int samples = has(options.layers, Layer::color) ? options.samples : 1;
  if (samples == 1) return {{{}, options.layers}};
  std::vector<Pass> passes;
  const Layer unblended = options.layers & static_cast<Layer>(~static_cast<std::uint32_t>(Layer::color));
  if (unblended != Layer::none) passes.push_back({{}, unblended});
  const std::vector<rules::Sample> shifts = sample_shifts(samples);
  for (int s = 0; s < samples; ++s)
    passes.push_back({{shifts[s]}, s + 1 == samples ? Layer::color : Layer::none, s, samples});
  return passes;
}

void require_options(const RenderOptions& options) {
  if (options.layers == Layer::none || (options.layers & every_layer) != options.layers)
    throw InvalidArgument("layers must name one or more layers");
  require(options.samples >= 1 && options.samples <= limits::samples, "samples",
          "from 1 to " + std::to_string(limits::samples), options.samples);
  require(options.peel >= 0 && options.peel <= limits::peel, "peel",
          "from 0 to " + std::to_string(limits::peel), options.peel);
  require(options.alpha_cutoff >= 0 && options.alpha_cutoff <= 1, "alpha_cutoff", "from 0 to 1",
          options.alpha_cutoff);
  require(options.point_size > 0 && options.point_size <= limits::point_size, "point_size",
          "above 0 and at most " + std::to_string(limits::point_size), options.point_size);
  require(options.point_radius >= 0 && options.point_radius < rules::max_depth, "point_radius",
          "finite and not negative", options.point_radius);
}

/// Widens a wide view's range of distances to hold a box, which `to_camera` places.
void hold_distances(rules::View& view, const glm::dmat4& to_camera, const Extent& extent) {
  const glm::dvec3 low(extent.min.x, extent.min.y, extent.min.z),
      high(extent.max.x, extent.max.y, extent.max.z);
  Bounds box;
  for (int corner = 0; corner < 8; ++corner)
    box.extend(to_camera *
               glm::dvec4(glm::mix(low, high, glm::bvec3(corner & 1, corner & 2, corner & 4)), 1));
  view.nearest =
      std::min(view.nearest, static_cast<float>(glm::length(glm::clamp(glm::dvec3(0), box.min, box.max))));
  view.farthest = std::max(view.farthest, static_cast<float>(glm::length(glm::max(-box.min, box.max))));
}

void set_matrix(rules::Draw& draw, const glm::dmat4& matrix, const Extent& extent) {
  const auto reach = [](float low, float high) { return std::max(std::abs(low), std::abs(high)); };
  const glm::dvec4 farthest(reach(extent.min.x, extent.max.x), reach(extent.min.y, extent.max.y),
                            reach(extent.min.z, extent.max.z), 1);
  const auto set_row = [&](int row, float* narrow) {
    double magnitude = 0;
    for (int column = 0; column < 4; ++column) {
      draw.exact[row][column] = matrix[column][row];
      narrow[column] = static_cast<float>(matrix[column][row]);
      magnitude += std::abs(matrix[column][row]) * farthest[column];
    }
    // 32 roundings: of the matrix, of its use, and of the boxes at each level of a hierarchy.
    return static_cast<float>(magnitude * 0x1p-19);
  };
  rules::Transform& t = draw.transform;
  t.error_x = set_row(0, t.x);
  t.error_y = set_row(1, t.y);
  t.error_depth = set_row(2, t.depth);
}

/// Lets culling allow for discs that reach `radius` beyond their points.
void widen_errors(rules::Transform& t, const glm::dmat4& screen, double radius) {
  const glm::vec3 reach(1.01 * radius * (glm::abs(screen[0]) + glm::abs(screen[1]) + glm::abs(screen[2])));
  t.error_x += reach.x;
  t.error_y += reach.y;
  t.error_depth += reach.z;
}

bool draws_points(const rules::MeshArrays& mesh, Mode mode) {
  return mode == Mode::points || mesh.triangles.empty();
}

std::size_t element_count(const rules::MeshArrays& mesh, Mode mode) {
  return draws_points(mesh, mode) ? mesh.positions.size : mesh.triangles.size;
}

/// Appends `draw` once for each submesh, or once in all for points.
void add_submeshes(const SceneData& scene, rules::Draw draw, Cull cull, std::vector<rules::Draw>& draws) {
  const auto [first, end] = scene.submeshes_of(draw.mesh);
  for (std::size_t submesh = first; submesh < (draw.points ? first + 1 : end); ++submesh) {
    const RasterState state = draw.points ? RasterState{} : scene.submeshes()[submesh].state;
    draw.submesh = static_cast<std::uint32_t>(submesh);
    draw.masked = state.masked;
    draw.translucent = state.translucent;
    const bool loses_back = cull == Cull::back || (cull == Cull::automatic && state.single_sided);
    draw.transform.culled_sign = cull == Cull::front ? draw.front_sign : (loses_back ? -draw.front_sign : 0);
    draws.push_back(draw);
  }
}

}  // namespace

rules::Style style_of(const RenderOptions& options) {
  static_assert(static_cast<int>(Shading::depth) == static_cast<int>(rules::ShadingMode::depth),
                "the two lists are the same");
  const Color back = options.background;
  return {static_cast<rules::ShadingMode>(options.shading),
          {back.r, back.g, back.b, back.a},
          options.mode == Mode::wireframe,
          options.flat,
          options.normal_space == Space::camera,
          // Filtering may round an alpha to just below what all its texels hold.
          options.alpha_cutoff * rules::solid_alpha};
}

bool shows_through(const RenderOptions& options) {
  return has(options.layers, Layer::color) && options.mode == Mode::surface &&
         (options.shading == Shading::lit || options.shading == Shading::unlit);
}

void require_poses(std::span<const InstancePose> poses, std::size_t instances, std::size_t views) {
  require(poses.empty() || poses.size() == instances || poses.size() == instances * views,
          "the number of poses",
          "the scene's " + std::to_string(instances) + " instances, or as many for each view",
          static_cast<double>(poses.size()));
  for (const InstancePose& pose : poses) {
    if (!pose.hidden) require_affine("an instance's transform", pose.transform);
  }
}

Planner::Planner(const SceneData& scene, const Tuning& tuning) : scene_(scene), tuning_(tuning) {
  for (const Instance& instance : scene.scene().instances())
    placed_.push_back(place(placed_.size(), instance.transform));
}

Planner::Placed Planner::place(std::size_t instance, const glm::dmat4& transform) const {
  const glm::dmat3 linear(transform);
  const bool mirrored = glm::determinant(linear) < 0;
  return {instance, placement_of(scene_.scene(), {scene_.scene().instances()[instance].mesh, transform}),
          normal_matrix(linear, mirrored), mirrored};
}

std::vector<Planner::Placed> Planner::place(std::span<const InstancePose> poses) const {
  std::vector<Placed> placed;
  for (std::size_t i = 0; i < poses.size(); ++i) {
    if (!poses[i].hidden) placed.push_back(place(i, poses[i].transform));
  }
  return placed;
}

std::vector<FirstElement> Planner::number_elements(Mode mode) const {
  std::vector<FirstElement> firsts;
  std::uint32_t group = 0;
  std::uint64_t next_id = 0, in_group = 0;
  for (const Instance& instance : scene_.scene().instances()) {
    const std::uint64_t count = element_count(scene_.meshes()[instance.mesh], mode);
    // The picture of ids shows these numbers, so they start again only where they must, whatever the tuning.
    const bool overflows = next_id + count > UINT32_MAX;
    if (overflows || (in_group != 0 && in_group + count > tuning_.group_elements)) {
      ++group;
      in_group = 0;
    }
    if (overflows) next_id = 0;
    firsts.push_back({group, static_cast<std::uint32_t>(next_id)});
    next_id += count;
    in_group += count;
  }
  return firsts;
}

std::shared_ptr<const Samples> Planner::samples_for(const Camera& camera, const Region& region,
                                                    bool with_cells, Backend& backend) {
  if (!has_lens(camera)) return std::make_shared<const Samples>(pixel_samples(region));
  std::size_t pixels = region.size().area();
  for (const auto& [known, samples] : recent_samples_) {
    if (share_samples(known, camera) && region_of(samples->grid) == region &&
        (!with_cells || samples->grid.cell_starts != nullptr))
      return samples;
    pixels += samples->grid.pixel_count();
  }
  const SeparateMemory* memory = backend.separate_memory();
  const std::size_t most_pixels = memory != nullptr ? memory->lens_pixels() : remembered_host_pixels;
  while (!recent_samples_.empty() && (recent_samples_.size() == remembered_lenses || pixels > most_pixels)) {
    pixels -= recent_samples_.front().second->grid.pixel_count();
    recent_samples_.pop_front();
  }
  Samples samples = backend.sample_lens(region, optics_for_drawing(camera), with_cells);
  return recent_samples_.emplace_back(camera, std::make_shared<const Samples>(std::move(samples))).second;
}

void Planner::add_cube_face(DrawList& list, const Camera& camera, const RenderOptions& options,
                            std::int32_t cube_face, const Shown& shown) const {
  const rules::Grid& grid = list.grid();
  const rules::Box reach = grown({grid.min_x, grid.min_y, grid.max_x, grid.max_y}, rules::subpixels / 2);
  const std::int32_t window[4] = {reach.x0, reach.y0, reach.x1, reach.y1};
  const glm::dmat4 screen = screen_matrix(camera, *list.samples, cube_face);
  const bool screen_mirrored = !has_lens(camera) && screen[0].x * screen[1].y > 0;
  rules::View& view = list.views.back();
  rules::Draw draw = make_draw(camera, cube_face);
  draw.view = list.view_count() - 1;
  for (const Placed& placed : shown.instances) {
    const std::size_t mesh = scene_.scene().instances()[placed.instance].mesh;
    const Extent& extent = scene_.extent(mesh);
    if (extent.empty()) continue;
    // The view is applied first: that is where large coordinates cancel.
    const glm::dmat4 to_camera = camera.view_matrix() * placed.placement;
    set_matrix(draw, screen * to_camera, extent);
    const rules::Aabb aabb = extent.aabb();
    const rules::ScreenBounds bounds = screen_bounds_of(draw.transform, aabb, window);
    if (!grid.is_wide()) {
      view.nearest = std::min(view.nearest, bounds.depth);
      view.farthest = std::max(
          view.farthest, bounds.depth + 2 * spread(aabb, draw.transform.depth, draw.transform.depth, 0));
    } else if (cube_face == 0) {
      hold_distances(view, to_camera, extent);
    }
    // Leave out an instance that cannot be seen, and make the draws of any other.
    draw.points = draws_points(scene_.meshes()[mesh], options.mode);
    if (draw.points) widen_errors(draw.transform, screen, options.point_radius);
    // A point can be in a pixel and yet beyond its sample.
    if (tuning_.culling && !bounds.visible && !draw.points) continue;
    draw.normal_to_world = placed.normal_to_world;
    draw.group = shown.firsts[placed.instance].group;
    draw.first_id = shown.firsts[placed.instance].id;
    draw.element_count = static_cast<std::uint32_t>(element_count(scene_.meshes()[mesh], options.mode));
    draw.mesh = static_cast<std::uint32_t>(mesh);
    draw.instance = static_cast<std::int32_t>(placed.instance);
    draw.front_sign = placed.mirrored == screen_mirrored ? -1 : 1;
    add_submeshes(scene_, draw, options.cull, list.draws);
  }
}

void Planner::add_view(DrawList& list, const Camera& camera, const RenderOptions& options,
                       const Shown& shown) const {
  rules::View& view = list.views.emplace_back(make_view(camera, *list.samples));
  view.first_draw = static_cast<std::uint32_t>(list.draws.size());
  for (std::int32_t cube_face = 0; cube_face < (list.grid().is_wide() ? rules::cube_face_count : 1);
       ++cube_face)
    add_cube_face(list, camera, options, cube_face, shown);
  view.nearest = std::max(view.nearest, view.near);
  view.farthest = std::min(view.farthest, view.far);
  view.draw_count = static_cast<std::uint32_t>(list.draws.size()) - view.first_draw;
}

DrawList Planner::plan_listed(const Camera& camera, const RenderOptions& options,
                              std::shared_ptr<const Samples> samples) const {
  DrawList list{std::move(samples), style_of(options)};
  add_view(list, camera, options,
           {options.poses.empty() ? placed_ : place(options.poses), number_elements(Mode::surface)});
  std::erase_if(list.draws, [](const rules::Draw& draw) { return draw.points; });
  list.views[0].draw_count = static_cast<std::uint32_t>(list.draws.size());
  list.has_groups = std::ranges::any_of(list.draws, [](const rules::Draw& draw) { return draw.group != 0; });
  return list;
}

Batch Planner::plan(std::span<const Camera> cameras, const RenderOptions& options, Backend& backend,
                    const std::optional<rules::Box>& region) {
  assert(!cameras.empty());
  require_options(options);
  const std::vector<FirstElement> firsts = number_elements(options.mode);
  // Take as many views as share their samples and fit one batch.
  const Region drawn = region ? Region(cameras[0].size(), *region) : Region(cameras[0].size());
  const std::size_t most = std::min({cameras.size(), tuning_.batch_pixels / drawn.size().area(),
                                     tuning_.batch_draws / std::max<std::size_t>(placed_.size(), 1)});
  std::uint32_t views = 1;
  while (views < most && share_samples(cameras[0], cameras[views])) ++views;

  Batch batch{{samples_for(cameras[0], drawn, options.point_radius > 0, backend), style_of(options)},
              {},
              options.layers,
              options.mode,
              options.memory};
  batch.peel = options.peel;
  batch.point_style = make_point_style(*batch.samples, options);
  batch.composites = shows_through(options) && scene_.has_translucent();
  // List the draws of each view.
  std::vector<Placed> posed;
  for (std::size_t view = 0; view < views; ++view) {
    if (view * placed_.size() < options.poses.size())
      posed = place(options.poses.subspan(view * placed_.size(), placed_.size()));
    add_view(batch, cameras[view], options, {options.poses.empty() ? placed_ : posed, firsts});
  }
  batch.has_groups = std::ranges::any_of(
      batch.draws, [&](const rules::Draw& draw) { return draw.group != batch.draws[0].group; });
  batch.passes = passes_for(options);
  return batch;
}

}  // namespace rastrum
