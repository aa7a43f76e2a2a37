#include "geometry/cuda/meshlet_store.hpp"

#include "device/cuda/timeline.hpp"

namespace rastrum::cuda {
namespace {

/// Adds what lies under a node to `size`. In a prepared file that checks all of it.
void measure(const MeshletTree& tree, std::uint32_t index, int depth, TreeSize& size) {
  const BvhNode& node = tree.node(index, depth);
  const packed::PackedMesh* file = tree.packed();
  size.levels = std::max(size.levels, depth + 1);
  ++(node.is_leaf() ? size.leaves : size.inner_nodes);
  if (file != nullptr && size.leaves + size.inner_nodes > file->nodes.size)
    file->file->fail("its hierarchy is not a tree");
  for (std::uint32_t i = 0; i < BvhNode::width; ++i) {
    // In memory, a child that is empty now may be filled by a move.
    if (file != nullptr ? !is_filled(node.box(i)) : i >= node.child_count) continue;
    if (!node.is_leaf()) {
      measure(tree, node.first_child + i, depth + 1, size);
    } else {
      if (file != nullptr) file->entry(std::uint64_t{node.first_child} + i);
      ++size.meshlets;
    }
  }
}

template <class T>
HostArray host_buffer(const Buffer<T>& buffer, std::size_t values_a_record = 1) {
  return host_array(view_as<T>(buffer), nullptr, values_a_record * sizeof(T));
}

template <class T>
void point(const T*& pointer, const void* address) {
  pointer = static_cast<const T*>(address);
}

}  // namespace

MeshletStore::MeshletStore(SceneData& scene, std::size_t allowance, StreamDevice& device, PageCache& pages)
    : scene_(scene), allowance_(allowance), device_(device), pages_(pages) {}

/// The table of trees, with each array where `place` puts it. `place_cloud` takes those of clouds in memory.
std::vector<DeviceTree> MeshletStore::translate(const Place& place, const Place& place_cloud) const {
  const auto in_memory = [](const PreparedGeometry& geometry, const Place& put) {
    DeviceTree all{};
    const Meshlets& meshlets = geometry.meshlets();
    point(all.nodes, put(host_buffer(geometry.nodes()), Kind::hierarchy));
    point(all.slabs, put(host_buffer(geometry.slabs()), Kind::hierarchy));
    point(all.meshlets, put(host_buffer(geometry.leaves()), Kind::hierarchy));
    const bool has_points = meshlets.corners.size() == 0;
    point(all.positions,
          put(host_buffer(meshlets.positions, 3 * (has_points ? point_meshlet : largest_meshlet.vertices)),
              Kind::geometry));
    point(all.corners, put(host_buffer(meshlets.corners, 3 * largest_meshlet.triangles), Kind::geometry));
    point(all.ids,
          put(host_buffer(meshlets.ids, has_points ? point_meshlet : largest_meshlet.triangles), Kind::ids));
    return all;
  };
  std::vector<DeviceTree> trees(first_cloud() + scene_.meshes().size());
  const PreparedGeometry& geometry = scene_.geometry();
  const DeviceTree all = in_memory(geometry, place);
  for (std::size_t s = 0; s < first_cloud(); ++s) {
    const Bvh bvh = geometry.bvh(s);
    if (bvh.nodes.empty()) continue;
    trees[s] = all;
    trees[s].nodes += bvh.nodes.data() - geometry.nodes().data();
    trees[s].slabs += bvh.slabs.data() - geometry.slabs().data();
    trees[s].meshlets += bvh.meshlets.data() - geometry.leaves().data();
  }
  for (const auto& [m, bytes] : packed_bytes_) {
    const packed::PackedMesh& mesh = *scene_.meshes()[m].packed;
    DeviceTree& tree = trees[first_cloud() + m];
    tree.packed = {{nullptr, mesh.meshlets.size},
                   bytes.at(place(bytes.in(*mesh.file), Kind::geometry)),
                   mesh.vertex_count,
                   mesh.triangle_count,
                   mesh.has_smooth_normals};
    point(tree.nodes, place(host_array(mesh.nodes, mesh.file.get()), Kind::hierarchy));
    point(tree.slabs, place(host_array(mesh.slabs, mesh.file.get()), Kind::hierarchy));
    point(tree.packed.meshlets.data, place(host_array(mesh.meshlets), Kind::hierarchy));
    for (auto [s, end] = scene_.submeshes_of(m); s != end; ++s) trees[s] = tree;
  }
  for (const std::size_t m : clouds_)
    trees[first_cloud() + m] = in_memory(*scene_.cloud_in_memory(m), place_cloud);
  return trees;
}

void MeshletStore::find_roots(std::size_t tree, std::span<const MeshletTree> trees, bool is_paged) {
  roots_[tree].clear();
  for (const MeshletTree& own : trees) {
    if (own.empty()) continue;
    TreeSize size;
    measure(own, own.root(), 0, size);
    roots_[tree].push_back({own.root(), size, is_paged});
  }
}

/// Forgets all copies, and decides whether the meshlets fit.
void MeshletStore::start_afresh() {
  is_current_ = false;
  copies_.clear();
  bytes_ = 0;
  clouds_.clear();
  moved_.clear();
  packed_bytes_.clear();
  for (std::size_t m = 0; m < scene_.meshes().size(); ++m) {
    if (const packed::PackedMesh* mesh = scene_.meshes()[m].packed)
      packed_bytes_[m] = find_meshlet_bytes(*mesh);
  }
  std::size_t total = 0;
  const auto add_up = [&](const HostArray& array, Kind) {
    total += array.bytes.size();
    return array.bytes.data();
  };
  translate(add_up, add_up);
  is_paged_ = total > allowance_;
  roots_.assign(first_cloud() + scene_.meshes().size(), {});
  for (std::size_t s = 0; s < first_cloud(); ++s) find_roots(s, {&scene_.tree(s), 1}, is_paged_);
  revision_ = scene_.geometry_revision();
}

const void* MeshletStore::copy_of(const HostArray& array, Kind kind, bool is_paged) {
  if (array.bytes.empty()) return nullptr;
  if (const auto known = copies_.find(array.key()); known != copies_.end()) return known->second.memory.get();
  const Range range(kind == Kind::hierarchy ? "hierarchy" : (kind == Kind::ids ? "ids" : "geometry"));
  const Copy copy = is_paged && kind != Kind::hierarchy
                        ? Copy{pages_.map(array), 0}
                        : Copy{copy_whole(array, device_.stream()), array.bytes.size()};
  copies_[array.key()] = copy;
  bytes_ += copy.bytes;
  return copy.memory.get();
}

/// Of an array in memory, by its address.
MeshletStore::Copies::iterator MeshletStore::find_copy(const void* host) {
  const auto found = copies_.lower_bound({host, 0, 0, 0});
  return found != copies_.end() && std::get<0>(found->first) == host ? found : copies_.end();
}

void MeshletStore::drop(const void* host) {
  if (const auto copy = find_copy(host); copy != copies_.end())
    bytes_ -= copies_.extract(copy).mapped().bytes;
  is_current_ = false;
}

/// Writes a submesh's hierarchy, and its vertices unless they are paged, over their copies.
void MeshletStore::upload_moved(std::size_t submesh) {
  const auto upload_part = [&]<class T>(const Buffer<T>& whole, std::span<T> part) {
    const auto copy = find_copy(whole.data());
    if (copy == copies_.end()) return;
    device_.upload(
        static_cast<T*>(const_cast<void*>(copy->second.memory.get())) + (part.data() - whole.data()),
        part.data(), part.size_bytes());
  };
  const PreparedGeometry& geometry = scene_.geometry();
  const Bvh bvh = geometry.bvh(submesh);
  if (bvh.nodes.empty()) return;
  upload_part(geometry.nodes(), bvh.nodes);
  upload_part(geometry.slabs(), bvh.slabs);
  upload_part(geometry.leaves(), bvh.meshlets);
  const Meshlets& all = geometry.meshlets();
  if (is_paged_) return drop(all.positions.data());
  const Meshlet first = all.meshlets[all.submesh_starts[submesh]],
                last = all.meshlets[all.submesh_starts[submesh + 1] - 1];
  upload_part(all.positions, std::span(all.positions.data() + 3 * first.first_vertex,
                                       all.positions.data() + 3 * (last.first_vertex + last.vertex_count)));
}

void MeshletStore::update() {
  if (revision_ != scene_.geometry_revision()) start_afresh();
  for (; !moved_.empty(); moved_.erase(moved_.begin())) upload_moved(*moved_.begin());
  if (is_current_) return;
  // The hierarchies come first, since the page cache is sized by what they leave.
  const auto hierarchy = [&](const HostArray& array, Kind kind) {
    return kind == Kind::hierarchy ? copy_of(array, kind, false) : nullptr;
  };
  translate(hierarchy, hierarchy);
  trees_ = translate([&](const HostArray& array, Kind kind) { return copy_of(array, kind, is_paged_); },
                     [&](const HostArray& array, Kind kind) { return copy_of(array, kind, true); });
  device_trees_.assign(trees_);
  is_current_ = true;
}

void MeshletStore::require_cloud(std::size_t mesh) {
  assert(revision_ == scene_.geometry_revision());
  if (!roots_[first_cloud() + mesh].empty()) return;
  scene_.require_cloud(mesh);
  const bool is_in_memory = scene_.meshes()[mesh].packed == nullptr;
  find_roots(first_cloud() + mesh, scene_.cloud(mesh), is_in_memory || is_paged_);
  if (!is_in_memory) return;
  clouds_.insert(mesh);
  is_current_ = false;
}

std::vector<Refit> MeshletStore::refits_of(std::size_t mesh) const {
  std::vector<Refit> refits;
  for (auto [s, end] = scene_.submeshes_of(mesh); s != end; ++s) {
    if (roots_[s].empty()) continue;
    assert(is_current_ && !is_paged_ && !trees_[s].is_packed());
    const TreeSize& size = roots_[s][0].size;
    refits.push_back({trees_[s], static_cast<std::uint32_t>(size.inner_nodes + size.leaves), size.levels});
  }
  return refits;
}

void MeshletStore::positions_changed(std::size_t mesh) {
  if (revision_ != scene_.geometry_revision()) return;
  for (auto [s, end] = scene_.submeshes_of(mesh); s != end; ++s) moved_.insert(s);
  if (!clouds_.contains(mesh)) return;
  const PreparedGeometry& cloud = *scene_.cloud_in_memory(mesh);
  for (const void* host : std::array<const void*, 3>{cloud.nodes().data(), cloud.leaves().data(),
                                                     cloud.meshlets().positions.data()})
    drop(host);
}

}  // namespace rastrum::cuda
