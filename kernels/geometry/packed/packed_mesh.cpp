#include "geometry/packed/packed_mesh.hpp"

#include "device/parallel.hpp"

namespace rastrum::packed {
namespace {

/// Branch and bound: a box that ends short of the farthest vertex so far is passed over.
class FarthestSearch {
 public:
  FarthestSearch(const PackedMesh& mesh, rules::Vec3d direction, double tolerance,
                 const std::function<void(rules::Vec3)>& visit)
      : mesh_(mesh), direction_(direction), tolerance_(tolerance), visit_(visit) {}

  void open(std::uint32_t index, int depth) {
    const BvhNode& node = mesh_.node(index, depth);
    std::vector<std::pair<double, std::uint32_t>> children;
    for (std::uint32_t i = 0; i < BvhNode::width; ++i) {
      const double reach = reach_of(node, i);
      if (node.radius[0][i] >= 0 && !std::isnan(reach)) children.emplace_back(reach, node.first_child + i);
    }
    std::ranges::sort(children, std::greater());
    for (const auto& [reach, child] : children) {
      if (reach + tolerance_ < farthest_) return;
      node.is_leaf() ? read(mesh_.meshlet(mesh_.entry(child))) : open(child, depth + 1);
    }
  }

 private:
  double reach_of(const BvhNode& node, std::uint32_t child) const {
    const std::array along{direction_.x, direction_.y, direction_.z};
    double reach = 0;
    for (int axis = 0; axis < 3; ++axis)
      reach += along[axis] * node.center[axis][child] + std::abs(along[axis]) * node.radius[axis][child];
    return reach;
  }

  void read(const PackedMeshlet& meshlet) {
    for (std::uint32_t v = 0; v < meshlet.vertex_count(); ++v) {
      const rules::Vec3 position = meshlet.position(v);
      const double reach = dot(direction_, widened(position));
      if (!is_finite(position) || reach + tolerance_ < farthest_) continue;
      farthest_ = std::max(farthest_, reach);
      visit_(position);
    }
  }

  const PackedMesh& mesh_;
  rules::Vec3d direction_;
  double tolerance_;
  const std::function<void(rules::Vec3)>& visit_;
  double farthest_ = -std::numeric_limits<double>::infinity();
};

/// Several meshlets hold a vertex, so threads may store the same value to one place.
template <class T>
void store_shared(rules::Triple<T>& to, const rules::Triple<T>& value) {
  std::atomic_ref(to.x).store(value.x, std::memory_order_relaxed);
  std::atomic_ref(to.y).store(value.y, std::memory_order_relaxed);
  std::atomic_ref(to.z).store(value.z, std::memory_order_relaxed);
}

void unpack_meshlet(const PackedMesh& mesh, const PackedMeshlet& meshlet, std::span<rules::Vec3> positions,
                    std::span<rules::Corners> triangles) {
  std::array<std::uint32_t, most_points> numbers, ids;
  meshlet.write_numbers(numbers.data());
  for (std::uint32_t v = 0; v < meshlet.vertex_count(); ++v)
    store_shared(positions[mesh.checked_number(numbers[v])], meshlet.position(v));
  meshlet.write_ids(ids.data());
  for (std::uint32_t t = 0; t < meshlet.triangle_count(); ++t) {
    const auto number_at = [&](std::uint32_t which) {
      const std::uint32_t vertex = meshlet.corner(t, which);
      if (meshlet.header().numbers_corners == 0) return numbers[vertex];
      const std::uint32_t number = mesh.checked_number(meshlet.number(t, which, vertex));
      store_shared(positions[number], meshlet.position(vertex));
      return number;
    };
    store_shared(triangles[mesh.checked_id(ids[t])], {number_at(0), number_at(1), number_at(2)});
  }
}

}  // namespace

std::uint64_t PackedMesh::next_serial() {
  static std::atomic<std::uint64_t> last = 0;
  return ++last;
}

std::vector<std::uint32_t> PackedMesh::roots() const {
  std::vector<std::uint32_t> all(trees.size());
  std::ranges::transform(trees, all.begin(), &Tree::root);
  if (points_root) all.push_back(*points_root);
  return all;
}

void unpack_mesh(const PackedMesh& mesh, std::span<rules::Vec3> positions,
                 std::span<rules::Corners> triangles) {
  assert(positions.size() == mesh.vertex_count && triangles.size() == mesh.triangle_count);
  parallel_runs(mesh.meshlets.size, grain::meshlets, [&](std::size_t begin, std::size_t end) {
    for (std::size_t m = begin; m < end; ++m)
      unpack_meshlet(mesh, mesh.meshlet(mesh.entry(m)), positions, triangles);
  });
}

void check_meshlets(const PackedMesh& mesh) {
  std::atomic<std::uint64_t> triangles = 0;
  parallel_runs(mesh.meshlets.size, grain::meshlets, [&](std::size_t begin, std::size_t end) {
    std::array<std::uint32_t, most_points> values;
    for (std::size_t m = begin; m < end; ++m) {
      const PackedMeshlet meshlet = mesh.meshlet(mesh.entry(m));
      meshlet.write_numbers(values.data());
      for (std::uint32_t v = 0; v < meshlet.vertex_count(); ++v) mesh.checked_number(values[v]);
      meshlet.write_ids(values.data());
      for (std::uint32_t t = 0; t < meshlet.triangle_count(); ++t) {
        if (mesh.place_in(mesh.field_of(values[t])) != m * places_a_meshlet + t) mesh.refuse_meshlet();
      }
      triangles += meshlet.triangle_count();
    }
  });
  if (triangles != mesh.triangle_count) mesh.file->fail("some triangles are in no meshlet");
}

void visit_farthest(const PackedMesh& mesh, rules::Vec3d direction, double tolerance,
                    const std::function<void(rules::Vec3)>& visit) {
  FarthestSearch search(mesh, direction, tolerance, visit);
  for (const std::uint32_t root : mesh.roots()) search.open(root, 0);
}

}  // namespace rastrum::packed
