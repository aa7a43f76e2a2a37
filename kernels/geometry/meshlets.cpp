#include "geometry/meshlets.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <utility>

#include "device/parallel.hpp"
#include "geometry/strips.hpp"
#include "geometry/vertex_passes.hpp"
#include "geometry/weld.hpp"

namespace rastrum {
namespace {

struct Chunk {
  std::size_t mesh = 0;
  std::span<std::uint32_t> ids;
  std::vector<Meshlet> meshlets;        ///< with first_vertex counted within the chunk
  std::vector<std::uint32_t> vertices;  ///< the mesh's index of each meshlet vertex
  std::size_t first_meshlet = 0;
  std::size_t first_vertex = 0;
};

/// Fills one meshlet after another with triangles in the order given.
class Packer {
 public:
  Packer(Chunk& chunk, Meshlets& out, MeshletShape shape)
      : chunk_(chunk),
        out_(out),
        shape_(shape),
        run_(std::min(shape.triangles, shape.vertices * 4 / 3)),
        next_triangle_(chunk.ids.data() - out.ids.data()),
        vertices_(3 * chunk.ids.size() + 1) {}

  /// A meshlet never spans two large cells of the curve, which may lie far apart.
  void pack(std::span<const OrderedTriangle> triangles) {
    const std::uint32_t differing = triangles.front().code ^ triangles.back().code;
    if (triangles.size() > 20 * run_ && differing != 0) {
      const std::uint32_t bit = std::bit_floor(differing);
      const auto upper = std::partition_point(triangles.begin(), triangles.end(),
                                              [&](const OrderedTriangle& t) { return (t.code & bit) == 0; });
      pack({triangles.begin(), upper});
      return pack({upper, triangles.end()});
    }
    const std::size_t count = triangles.size(), before = chunk_.meshlets.size();
    for (triangles = strips_.sort(triangles, run_); !triangles.empty();)
      triangles = triangles.subspan(fill_meshlet(triangles));
    // The last one is half full, on average.
    if (const std::size_t made = chunk_.meshlets.size() - before; made > 2) run_ = 2 * count / (2 * made - 1);
  }

  void finish() { chunk_.vertices.assign(vertices_.begin(), vertices_.begin() + serial_ - 1); }

 private:
  struct Seen {
    std::uint32_t vertex;
    std::uint32_t serial;
  };

  /// Returns how many triangles it took.
  std::size_t fill_meshlet(std::span<const OrderedTriangle> triangles) {
    const std::uint32_t first = serial_, limit = first + shape_.vertices;
    const std::size_t most = std::min<std::size_t>(triangles.size(), shape_.triangles);
    std::array<std::array<std::uint8_t, 256>, 3> corners;
    std::uint32_t serial = first;
    std::size_t count = 0;
    // Take triangles until the next would bring one vertex too many.
    for (; count < most; ++count) {
      const rules::Corners c = triangles[count].corners;
      const std::array vertex{c.x, c.y, c.z};
      std::array<Seen*, 3> seen{};
      std::array<std::uint32_t, 3> local{};
      std::uint32_t next = serial;
      for (int k = 0; k < 3; ++k) {
        // A collision only stores a vertex twice.
        seen[k] = &seen_[vertex[k] * 0x9E3779B1U >> 20];
        const std::uint32_t known = static_cast<std::uint32_t>(seen[k]->vertex == vertex[k]) &
                                    static_cast<std::uint32_t>(seen[k]->serial >= first);
        local[k] = next + ((seen[k]->serial - next) & -known);
        next += 1 - known;
      }
      if (next > limit) break;
      for (int k = 0; k < 3; ++k) {
        *seen[k] = {vertex[k], local[k]};
        vertices_[local[k] - 1] = vertex[k];
        corners[k][count] = static_cast<std::uint8_t>(local[k] - first);
      }
      serial = next;
    }
    assert(count >= 1 && serial <= limit);
    // Append the meshlet, with its corners column by column.
    for (std::size_t k = 0; k < 3; ++k)
      std::copy_n(corners[k].begin(), count, &out_.corners[3 * next_triangle_ + k * count]);
    for (std::size_t i = 0; i < count; ++i) out_.ids[next_triangle_ + i] = triangles[i].id;
    chunk_.meshlets.push_back({first - 1, static_cast<std::uint32_t>(next_triangle_),
                               static_cast<std::uint16_t>(serial - first),
                               static_cast<std::uint16_t>(count)});
    next_triangle_ += count;
    serial_ = serial;
    return count;
  }

  Chunk& chunk_;
  Meshlets& out_;
  MeshletShape shape_;
  std::size_t run_;  ///< about how many triangles a meshlet takes here
  StripSorter strips_;
  std::size_t next_triangle_;
  Buffer<std::uint32_t> vertices_;
  std::uint32_t serial_ = 1;  ///< numbers the chunk's meshlet vertices; 0 is "never seen"
  std::array<Seen, 4096> seen_{};
};

/// Sets the positions and boxes of meshlets `first` to `end - 1`, from the indices of all their vertices.
void fill_vertices(Meshlets& out, std::size_t first, std::size_t end, rules::Array<rules::Vec3> positions,
                   const std::uint32_t* sources) {
  for (std::size_t m = first; m < end; sources += out.meshlets[m++].vertex_count) {
    const Meshlet& meshlet = out.meshlets[m];
    out.aabbs[m] =
        copy_vertices(positions, {sources, meshlet.vertex_count}, &out.positions[3 * meshlet.first_vertex])
            .aabb();
  }
}

enum class Sharing { none, welded, parted };

/// Writes the index of each of a meshlet's vertices. Returns whether one of them stands for several, and if
/// those are still at one position.
Sharing find_sources(const MeshletData& data, const rules::MeshArrays& mesh, std::uint32_t* sources) {
  Sharing sharing = Sharing::none;
  std::fill_n(sources, data.vertex_count, UINT32_MAX);
  for (std::uint32_t t = 0; t < data.triangle_count; ++t) {
    const rules::Corners corners = mesh.triangles[data.ids[t]];
    std::uint32_t k = 0;
    for (const std::uint32_t vertex : {corners.x, corners.y, corners.z}) {
      const std::uint32_t held = std::exchange(sources[data.corner(t, k++)], vertex);
      if (held == UINT32_MAX || held == vertex) continue;
      sharing = std::max(sharing, is_zero(mesh.positions[held] - mesh.positions[vertex]) ? Sharing::welded
                                                                                         : Sharing::parted);
    }
  }
  return sharing;
}

std::vector<Chunk> cut_into_chunks(std::span<const rules::MeshArrays> meshes, const Meshlets& out,
                                   std::size_t limit) {
  std::vector<std::size_t> starts{0};
  for (const auto& mesh : meshes) starts.push_back(starts.back() + mesh.triangles.size);
  std::vector<std::vector<std::span<std::uint32_t>>> parts(meshes.size());
  parallel_for(meshes.size(), [&](std::size_t m) {
    if (meshes[m].triangles.empty()) return;
    parts[m] = partition_triangles(meshes[m], {&out.ids[starts[m]], meshes[m].triangles.size}, limit);
  });
  std::vector<Chunk> chunks;
  for (std::size_t m = 0; m < meshes.size(); ++m) {
    for (const auto ids : parts[m]) chunks.push_back({m, ids, {}, {}});
  }
  return chunks;
}

void pack_chunks(std::span<const rules::MeshArrays> meshes, std::vector<Chunk>& chunks, MeshletShape shape,
                 Soups soups, Meshlets& out) {
  std::vector<Buffer<std::uint32_t>> welds(meshes.size());
  parallel_for(meshes.size(), [&](std::size_t m) {
    if (soups == Soups::welded && is_soup(meshes[m])) welds[m] = weld_vertices(meshes[m].positions);
  });
  parallel_for(chunks.size(), [&](std::size_t c) {
    Chunk& chunk = chunks[c];
    std::vector<OrderedTriangle> triangles = order_chunk(meshes[chunk.mesh], chunk.ids);
    if (const auto& weld = welds[chunk.mesh]; weld.size() != 0) {
      for (auto& t : triangles) t.corners = {weld[t.corners.x], weld[t.corners.y], weld[t.corners.z]};
    }
    Packer packer(chunk, out, shape);
    packer.pack(triangles);
    packer.finish();
  });
}

/// Takes each of `meshes` for one submesh.
Meshlets build_whole(std::span<const rules::MeshArrays> meshes, MeshletShape shape,
                     std::size_t chunk_triangles, Soups soups) {
  std::size_t triangles = 0;
  for (const auto& mesh : meshes) triangles += mesh.triangles.size;
  assert(triangles <= UINT32_MAX);
  Meshlets out;
  out.ids = Buffer<std::uint32_t>(triangles);
  out.corners = Buffer<std::uint8_t>(3 * triangles);
  // Cut the triangles into compact chunks, and each chunk into meshlets.
  std::vector<Chunk> chunks = cut_into_chunks(meshes, out, chunk_triangles);
  pack_chunks(meshes, chunks, shape, soups, out);

  // Give each chunk its place among the meshlets and vertices of all.
  std::size_t meshlets = 0, vertices = 0;
  for (Chunk& chunk : chunks) {
    out.submesh_starts.resize(chunk.mesh + 1, static_cast<std::uint32_t>(meshlets));
    chunk.first_meshlet = meshlets;
    chunk.first_vertex = vertices;
    meshlets += chunk.meshlets.size();
    vertices += chunk.vertices.size();
  }
  out.submesh_starts.resize(meshes.size() + 1, static_cast<std::uint32_t>(meshlets));
  // Move the meshlets there, and copy their vertices.
  out.meshlets = Buffer<Meshlet>(meshlets);
  out.aabbs = Buffer<rules::Aabb>(meshlets);
  out.positions = Buffer<float>(3 * vertices);
  parallel_for(chunks.size(), [&](std::size_t c) {
    const Chunk chunk = std::move(chunks[c]);
    std::size_t index = chunk.first_meshlet;
    for (const Meshlet& meshlet : chunk.meshlets) {
      out.meshlets[index] = meshlet;
      out.meshlets[index++].first_vertex += chunk.first_vertex;
    }
    fill_vertices(out, chunk.first_meshlet, index, meshes[chunk.mesh].positions, chunk.vertices.data());
  });
  return out;
}

}  // namespace

Meshlets build_meshlets(std::span<const rules::MeshArrays> meshes, std::span<const Submesh> submeshes,
                        MeshletShape shape, std::size_t chunk_triangles, Soups soups) {
  // Make each submesh a mesh of its own.
  std::vector<rules::MeshArrays> parts;
  std::vector<std::vector<rules::Corners>> chosen(submeshes.size());
  for (const Submesh& submesh : submeshes) {
    std::vector<rules::Corners>& own = chosen[parts.size()];
    rules::MeshArrays& part = parts.emplace_back(meshes[submesh.mesh]);
    for (const std::uint32_t t : submesh.triangles) own.push_back(part.triangles[t]);
    if (!own.empty()) part.triangles = {own.data(), own.size()};
  }
  Meshlets out = build_whole(parts, shape, chunk_triangles, soups);
  // Turn the ids within a submesh back into those of its mesh.
  std::uint32_t* ids = out.ids.data();
  for (std::size_t s = 0; s < parts.size(); ids += parts[s++].triangles.size) {
    for (std::uint32_t& id : std::span(ids, submeshes[s].triangles.size())) id = submeshes[s].triangles[id];
  }
  return out;
}

bool refit_meshlets(Meshlets& meshlets, std::size_t submesh, const rules::MeshArrays& mesh) {
  assert(submesh + 1 < meshlets.submesh_starts.size());
  const std::size_t first = meshlets.submesh_starts[submesh],
                    count = meshlets.submesh_starts[submesh + 1] - first;
  if (count == 0) return true;
  const auto offset_of = [&](std::size_t m) {
    return meshlets.meshlets[m].first_vertex - meshlets.meshlets[first].first_vertex;
  };
  meshlets.sources.resize(meshlets.submesh_starts.size() - 1);
  Buffer<std::uint32_t> sources = std::exchange(meshlets.sources[submesh], {});
  const bool known = sources.size() != 0;
  if (!known)
    sources = Buffer<std::uint32_t>(offset_of(first + count - 1) +
                                    meshlets.meshlets[first + count - 1].vertex_count);
  std::atomic<bool> welded = false, parted = false;
  parallel_runs(count, grain::meshlets, [&](std::size_t begin, std::size_t end) {
    for (std::size_t m = first + begin; m < first + end; ++m) {
      const Sharing sharing =
          known ? Sharing::none
                : find_sources(meshlets.data_of(meshlets.meshlets[m]), mesh, &sources[offset_of(m)]);
      if (sharing != Sharing::none) (sharing == Sharing::parted ? parted : welded) = true;
    }
    fill_vertices(meshlets, first + begin, first + end, mesh.positions, &sources[offset_of(first + begin)]);
  });
  if (!welded && !parted) meshlets.sources[submesh] = std::move(sources);
  return !parted;
}

Meshlets build_point_meshlets(rules::Array<rules::Vec3> points, std::size_t size, std::size_t chunk_points) {
  const rules::MeshArrays mesh{{.positions = points}};
  Meshlets out{.positions = Buffer<float>(3 * points.size), .ids = Buffer<std::uint32_t>(points.size)};
  const auto chunks = partition_triangles(mesh, out.ids, chunk_points);
  std::vector<std::size_t> starts{0};
  for (const auto ids : chunks) starts.push_back(starts.back() + divide_up(ids.size(), size));
  out.meshlets = Buffer<Meshlet>(starts.back());
  out.aabbs = Buffer<rules::Aabb>(starts.back());
  out.submesh_starts = {0, static_cast<std::uint32_t>(starts.back())};
  parallel_for(chunks.size(), [&](std::size_t c) {
    const std::span<std::uint32_t> ids = chunks[c];
    std::ranges::transform(order_chunk(mesh, ids), ids.begin(), &OrderedTriangle::id);
    for (std::size_t i = 0, index = starts[c]; i < ids.size(); i += size, ++index) {
      const auto first = static_cast<std::uint32_t>(&ids[i] - out.ids.data());
      out.meshlets[index] = {first, first, static_cast<std::uint16_t>(std::min(size, ids.size() - i)), 0};
    }
    fill_vertices(out, starts[c], starts[c + 1], points, ids.data());
  });
  return out;
}

void refit_point_meshlets(Meshlets& meshlets, rules::Array<rules::Vec3> points) {
  parallel_runs(meshlets.meshlets.size(), grain::meshlets, [&](std::size_t begin, std::size_t end) {
    fill_vertices(meshlets, begin, end, points, &meshlets.ids[meshlets.meshlets[begin].first_triangle]);
  });
}

}  // namespace rastrum
