#include "mpi/portion.hpp"

#include <algorithm>
#include <numeric>

#include "device/parallel.hpp"
#include "geometry/mesh_view.hpp"
#include "io/models/formats.hpp"
#include "io/models/share.hpp"

namespace rastrum::mpi {
namespace {

template <class T>
std::vector<T> slice(const std::vector<T>& values, const io::Share& share) {
  return {values.data() + share.begin(values.size()), values.data() + share.end(values.size())};
}

template <class T>
std::vector<T> pick(const std::vector<T>& values, const std::vector<std::uint32_t>& indices) {
  std::vector<T> picked;
  for (std::size_t i = 0; !values.empty() && i < indices.size(); ++i) picked.push_back(values[indices[i]]);
  return picked;
}

/// With `cut` applied to the values of each.
template <class Cut>
Properties cut_properties(const Properties& whole, const Cut& cut) {
  Properties part;
  for (const auto& [name, property] : whole)
    std::visit([&, &key = name](const auto& values) { part[key] = {cut(values)}; }, property.values);
  return part;
}

/// A share of the triangles, or of the vertices if they are drawn as points, that shades as it did.
Mesh cut_mesh(const Mesh& whole, const io::Share& share, bool with_properties) {
  const bool points = share.points || whole.triangles.empty();
  Mesh part{.origin = whole.origin,
            .materials = points && !whole.face_materials.empty() ? std::vector<Material>() : whole.materials,
            .color_mix = whole.color_mix};
  if (!points) {
    part.triangles = slice(whole.triangles, share);
    part.normal_indices = slice(whole.normal_indices, share);
    part.texcoord_indices = slice(whole.texcoord_indices, share);
    part.face_colors = slice(whole.face_colors, share);
    part.face_materials = slice(whole.face_materials, share);
  }
  if (with_properties) {
    part.face_properties = cut_properties(whole.face_properties, [&](const auto& values) {
      return points ? std::decay_t<decltype(values)>() : slice(values, share);
    });
    std::vector<std::int32_t> polygons(part.triangles.size());
    std::iota(polygons.begin(), polygons.end(),
              static_cast<std::int32_t>(share.begin(whole.triangles.size())));
    part.face_properties.try_emplace("polygon", Property{std::move(polygons)});
  }
  const std::vector<std::uint32_t> kept =
      io::keep_used_vertices(share, whole.positions.size(), part.triangles);
  part.positions = pick(whole.positions, kept);
  part.vertex_colors = pick(whole.vertex_colors, kept);
  part.vertex_properties =
      cut_properties(whole.vertex_properties, [&](const auto& values) { return pick(values, kept); });
  if (whole.normal_indices.empty()) part.normals = pick(whole.normals, kept);
  if (whole.texcoord_indices.empty()) part.texcoords = pick(whole.texcoords, kept);
  if (!part.normal_indices.empty()) part.normals = whole.normals;
  if (!part.texcoord_indices.empty()) part.texcoords = whole.texcoords;
  return part;
}

/// What this rank keeps of one file.
struct FilePart {
  Scene scene;
  std::size_t first_instance = 0;  ///< among the file's
  std::size_t instance_count = 0;  ///< of the whole file, if this rank read it
  bool is_cut = false;
};

FilePart keep_share(const Scene& whole, const io::Share& share, bool with_properties) {
  const std::vector<Instance>& instances = whole.instances();
  FilePart part{{}, 0, instances.size(), instances.size() == 1};
  if (part.is_cut) {
    part.scene.add_instance(
        part.scene.add_mesh(cut_mesh(whole.mesh(instances[0].mesh), share, with_properties)),
        instances[0].transform);
    return part;
  }
  part.first_instance = share.begin(instances.size());
  std::map<std::size_t, std::size_t> meshes;
  for (const Instance& instance : slice(instances, share)) {
    if (!meshes.contains(instance.mesh))
      meshes[instance.mesh] = part.scene.add_mesh(whole.mesh(instance.mesh));
    part.scene.add_instance(meshes[instance.mesh], instance.transform);
  }
  return part;
}

FilePart read_part(const cli::Arguments& arguments, std::size_t index, const LoadOptions& options,
                   const io::Share& share, Portion& portion) {
  io::Reading reading(io::InputFile(arguments.meshes[index]), options);
  const bool is_dealt_whole = arguments.meshes.size() > 1 && !io::can_read_share(reading.file());
  if (is_dealt_whole && index % share.parts != share.part) return {};
  if (!is_dealt_whole && !options.properties) reading.share = share;
  const Scene scene = io::read_scene(reading);
  portion.warnings.insert(portion.warnings.end(), scene.warnings().begin(), scene.warnings().end());
  portion.sources.insert(portion.sources.end(), scene.sources().begin(), scene.sources().end());
  if (is_dealt_whole || reading.took_share || share.parts == 1)
    return {scene, 0, scene.instances().size(), reading.took_share};
  return keep_share(scene, share, options.properties);
}

/// Numbers the elements as one process would. `places` gives each held instance's index in the whole scene.
void number_portion(const World& world, Portion& portion, const std::vector<std::size_t>& places,
                    bool as_points) {
  const auto& held = portion.held.instances();
  std::vector<std::uint64_t> counts(2 *
                                    portion.instance_count);  // triangles, then vertices, of each instance
  std::vector<Bounds> boxes(portion.instance_count);
  for (std::size_t i = 0; i < held.size(); ++i) {
    counts[2 * places[i]] = SceneViews::of(portion.held, held[i].mesh).arrays.triangles.size;
    counts[2 * places[i] + 1] = SceneViews::of(portion.held, held[i].mesh).arrays.positions.size;
    boxes[places[i]] = portion.held.mesh_bounds(held[i].mesh);
  }
  const std::vector<std::uint64_t> own = counts, before = world.sums_before(counts);
  world.reduce(std::span(counts), MPI_SUM);
  join_boxes(world, boxes);
  const auto column = [&](std::size_t instance) {
    return 2 * instance + (as_points || counts[2 * instance] == 0 ? 1 : 0);
  };
  std::vector<std::uint64_t> first_ids{0};
  for (std::size_t instance = 0; instance < portion.instance_count; ++instance)
    first_ids.push_back(first_ids.back() + counts[column(instance)]);
  if (first_ids.back() > UINT32_MAX)
    throw LimitError(
        "the scene has " + std::to_string(first_ids.back()) +
        " triangles and points after instancing, and --split mesh shares out at most 4294967295 unless all "
        "models are prepared files: see `rastrum prepare`");

  portion.held_boxes.resize(portion.held.mesh_count());
  portion.drawn_boxes.resize(portion.held.mesh_count());
  for (std::size_t i = 0; i < held.size(); ++i) {
    const std::size_t place = places[i];
    portion.held_boxes[held[i].mesh] = boxes[place];
    if (own[column(place)] != 0) portion.drawn_boxes[held[i].mesh] = boxes[place];
    portion.origins.push_back({place, static_cast<std::uint32_t>(before[column(place)]),
                               static_cast<std::uint32_t>(first_ids[place] + before[column(place)])});
  }
}

}  // namespace

void join_boxes(const World& world, std::span<Bounds> boxes) {
  for (Bounds& box : boxes) box.max = -box.max;
  world.reduce(std::span(reinterpret_cast<double*>(boxes.data()), 6 * boxes.size()), MPI_MIN);
  for (Bounds& box : boxes) box.max = -box.max;
}

Portion load_portion(const World& world, const cli::Arguments& arguments, const LoadOptions& options) {
  const io::Share share{static_cast<std::size_t>(world.rank()), static_cast<std::size_t>(world.size()),
                        arguments.render.mode == Mode::points};
  Portion portion;
  std::vector<FilePart> parts;
  ThreadPool(options.threads).run([&] {
    for (std::size_t f = 0; f < arguments.meshes.size(); ++f)
      parts.push_back(read_part(arguments, f, options, share, portion));
  });
  std::vector<std::uint64_t> instance_counts(parts.size());
  std::ranges::transform(parts, instance_counts.begin(), &FilePart::instance_count);
  world.reduce(std::span(instance_counts), MPI_MAX);
  std::vector<std::size_t> places;
  for (std::size_t f = 0; f < parts.size(); portion.instance_count += instance_counts[f++]) {
    for (std::size_t i = 0; i < parts[f].scene.instances().size(); ++i)
      places.push_back(portion.instance_count + parts[f].first_instance + i);
    if (parts[f].is_cut) portion.cut_instances.push_back(portion.instance_count);
    portion.held.append(parts[f].scene, arguments.placement.matrix());
  }
  number_portion(world, portion, places, share.points);
  portion.warnings = world.gather(portion.warnings);
  portion.sources = world.gather(portion.sources);
  return portion;
}

}  // namespace rastrum::mpi
