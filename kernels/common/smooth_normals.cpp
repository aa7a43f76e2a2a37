#include "common/smooth_normals.hpp"

#include <array>
#include <atomic>
#include <numeric>
#include <tuple>

#include "common/parallel.hpp"
#include "common/weld.hpp"

namespace rastrum {
namespace {

using rules::Vec3;

constexpr float cos_crease = 0.766F;       // 40 degrees
constexpr float cos_half_crease = 0.940F;  // 20 degrees
constexpr float cos_flat = 0.990F;         // 8 degrees
constexpr std::size_t most_crease_normals = 32;
constexpr std::size_t normal_grain = 1 << 14;

/// The mean of the wedges within `cosine` of `axis`. Summed as integers, so their order does not matter.
Vec3 mean_normal(std::span<const Wedge> wedges, Vec3 axis, float cosine) {
  rules::Triple<std::int64_t> sum{};
  for (const Wedge& wedge : wedges) {
    if (dot(wedge.normal, axis) < cosine) continue;
    const Vec3 v = wedge.normal * (wedge.weight * 0x1p30F);
    sum = sum + decltype(sum){static_cast<std::int64_t>(v.x), static_cast<std::int64_t>(v.y),
                              static_cast<std::int64_t>(v.z)};
  }
  return rules::normalized({static_cast<float>(sum.x), static_cast<float>(sum.y), static_cast<float>(sum.z)});
}

/// Whether each wedge is within `cosine` of one of `normals`.
bool all_near(std::span<const Wedge> wedges, std::span<const Vec3> normals, float cosine) {
  return std::ranges::all_of(wedges, [&](const Wedge& wedge) {
    return std::ranges::any_of(normals, [&](Vec3 normal) { return dot(wedge.normal, normal) >= cosine; });
  });
}

/// For each welded vertex, the triangles around it.
struct Fans {
  Buffer<std::size_t> ends;
  Buffer<std::uint32_t> triangles;
};

Fans find_fans(const rules::MeshArrays& mesh, const Buffer<std::uint32_t>& welded) {
  Fans fans{Buffer<std::size_t>(welded.size()), Buffer<std::uint32_t>(3 * mesh.triangles.size)};
  const auto for_each_corner = [&](const auto& visit) {
    parallel_runs(mesh.triangles.size, normal_grain, [&](std::size_t begin, std::size_t end) {
      for (std::size_t t = begin; t < end; ++t) {
        const rules::Corners c = mesh.triangles[t];
        for (const std::uint32_t vertex : {c.x, c.y, c.z}) {
          visit(t, std::atomic_ref(fans.ends[welded[vertex]]).fetch_add(1, std::memory_order_relaxed));
        }
      }
    });
  };
  std::fill(fans.ends.begin(), fans.ends.end(), 0);
  for_each_corner([](std::size_t, std::size_t) {});
  std::exclusive_scan(fans.ends.begin(), fans.ends.end(), fans.ends.begin(), std::size_t{0});
  for_each_corner(
      [&](std::size_t t, std::size_t place) { fans.triangles[place] = static_cast<std::uint32_t>(t); });
  return fans;
}

}  // namespace

Wedge wedge_at(const rules::MeshArrays& mesh, std::uint32_t triangle, std::uint32_t corner) {
  const rules::Corners c = mesh.triangles[triangle];
  const std::array<std::uint32_t, 5> ring{c.x, c.y, c.z, c.x, c.y};
  const Vec3 apex = mesh.positions[ring[corner]];
  const Vec3 u = normalized(mesh.positions[ring[corner + 1]] - apex),
             v = normalized(mesh.positions[ring[corner + 2]] - apex);
  const Vec3 normal = normalized(cross(u, v));
  // The chord between the two edges follows their angle closely, and needs no arccosine.
  return {normal, is_zero(normal) ? 0 : std::sqrt(dot(u - v, u - v))};
}

std::uint32_t join_wedges(std::span<Wedge> wedges, std::vector<std::uint32_t>& creases) {
  wedges = {wedges.begin(),
            std::remove_if(wedges.begin(), wedges.end(), [](const Wedge& w) { return w.weight == 0; })};
  if (wedges.empty()) return rules::no_normal;
  const Vec3 mean = mean_normal(wedges, {}, 0);
  if (all_near(wedges, {&mean, 1}, cos_half_crease)) return pack_normal(mean);

  std::sort(wedges.begin(), wedges.end(), [](const Wedge& a, const Wedge& b) {
    return std::tie(a.weight, a.normal.x, a.normal.y, a.normal.z) >
           std::tie(b.weight, b.normal.x, b.normal.y, b.normal.z);
  });
  std::array<Vec3, most_crease_normals> room;
  std::span<Vec3> sides(room.data(), 0);
  for (const Wedge& wedge : wedges) {
    if (sides.size() == room.size() || all_near({&wedge, 1}, sides, cos_half_crease)) continue;
    const Vec3 side = mean_normal(wedges, wedge.normal, cos_crease);
    sides = {room.data(), sides.size() + 1};
    sides.back() = is_zero(side) ? wedge.normal : side;
  }
  // A modelled edge has flat sides. A scan's tight bend has not, and would look ragged if it were kept sharp.
  if (all_near(wedges, {&mean, 1}, cos_crease) && !all_near(wedges, sides, cos_flat))
    return pack_normal(mean);
  const auto first = static_cast<std::uint32_t>(creases.size());
  for (const Vec3 side : sides) creases.push_back(pack_normal(side));
  creases.back() |= rules::last_normal_bit;
  return rules::creased_bit | first;
}

SmoothNormals compute_smooth_normals(const rules::MeshArrays& mesh) {
  const std::size_t count = mesh.positions.size;
  const Buffer<std::uint32_t> welded = weld_vertices(mesh.positions);
  SmoothNormals out{Buffer<std::uint32_t>(count), {}};
  std::vector<std::vector<std::uint32_t>> creases(divide_up(count, normal_grain));
  {
    const Fans fans = find_fans(mesh, welded);
    parallel_runs(count, normal_grain, [&](std::size_t begin, std::size_t end) {
      std::vector<Wedge> wedges;
      for (std::size_t vertex = begin; vertex < end; ++vertex) {
        wedges.clear();
        for (std::size_t i = vertex == 0 ? 0 : fans.ends[vertex - 1]; i < fans.ends[vertex]; ++i) {
          const rules::Corners c = mesh.triangles[fans.triangles[i]];
          const std::uint32_t corner = static_cast<std::uint32_t>(welded[c.y] == vertex) +
                                       2 * static_cast<std::uint32_t>(welded[c.z] == vertex);
          wedges.push_back(wedge_at(mesh, fans.triangles[i], corner % 3));
        }
        out.vertices[vertex] = join_wedges(wedges, creases[begin / normal_grain]);
      }
    });
  }
  for (std::size_t run = 0; run < creases.size(); ++run) {
    for (std::size_t vertex = run * normal_grain; vertex < std::min(count, (run + 1) * normal_grain);
         ++vertex) {
      if ((out.vertices[vertex] & rules::creased_bit) != 0)
        out.vertices[vertex] += static_cast<std::uint32_t>(out.creases.size());
    }
    out.creases.insert(out.creases.end(), creases[run].begin(), creases[run].end());
  }
  parallel_runs(count, normal_grain, [&](std::size_t begin, std::size_t end) {
    for (std::size_t vertex = begin; vertex < end; ++vertex) {
      if (welded[vertex] != vertex) out.vertices[vertex] = out.vertices[welded[vertex]];
    }
  });
  return out;
}

}  // namespace rastrum
