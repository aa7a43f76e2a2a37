#include "prepare/smooth_normals.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <numeric>
#include <tuple>

#include "prepare/weld.hpp"
#include "rules/normals-inl.hpp"
#include "runtime/parallel.hpp"

namespace rastrum {
namespace {

using rules::Vec3;

constexpr float cos_crease = 0.766F;       // 40 degrees
constexpr float cos_half_crease = 0.940F;  // 20 degrees
constexpr float cos_flat = 0.990F;         // 8 degrees
constexpr std::size_t most_crease_normals = 32;
constexpr std::size_t normal_grain = grain::heavy_items;
constexpr std::size_t batch = 256;  ///< of anything that should stay in the first cache between two loops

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

/// Like rules::normalized, but it always rescales first: without a branch, loops over it are vectorised.
RASTRUM_RULE Vec3 direction_of(Vec3 v) {
  const Vec3 scaled = v * (1 / longest(v));
  const float square = dot(scaled, scaled);
  const Vec3 unit = scaled * (1 / std::sqrt(square));
  const bool valid = square < 4;
  return {valid ? unit.x : 0, valid ? unit.y : 0, valid ? unit.z : 0};
}

/// A triangle's corners, and the first two again, so that the two after any corner follow it.
using Ring = std::array<std::uint32_t, 5>;
Ring ring_of(rules::Corners c) { return {c.x, c.y, c.z, c.x, c.y}; }

/// From the two edges that leave a corner.
RASTRUM_RULE Wedge wedge_between(Vec3 first, Vec3 second) {
  const Vec3 u = direction_of(first), v = direction_of(second), normal = direction_of(cross(u, v));
  // The chord between the two edges follows their angle closely, and needs no arccosine.
  const float chord = std::sqrt(dot(u - v, u - v));
  return {normal, longest(normal) > 0 ? chord : 0};
}

/// For each welded vertex, the triangles around it.
struct Fans {
  Buffer<std::size_t> starts;  ///< and the end
  Buffer<std::uint32_t> triangles;
};

Fans find_fans(const rules::MeshArrays& mesh, const Buffer<std::uint32_t>& welded) {
  Fans fans{Buffer<std::size_t>(welded.size() + 1), Buffer<std::uint32_t>(3 * mesh.triangles.size)};
  const auto for_each_corner = [&](const auto& visit) {
    parallel_runs(mesh.triangles.size, normal_grain, [&](std::size_t begin, std::size_t end) {
      // An atomic waits for the stores before it, so those that miss the cache are kept apart.
      std::array<std::size_t, 3 * batch> places;
      for (std::size_t first = begin; first < end; first += batch) {
        const std::size_t count = std::min(batch, end - first);
        for (std::size_t i = 0; i < count; ++i) {
          const rules::Corners c = mesh.triangles[first + i];
          std::ranges::copy(std::array{welded[c.x], welded[c.y], welded[c.z]}, &places[3 * i]);
        }
        for (std::size_t& place : std::span(places).first(3 * count))
          place = std::atomic_ref(fans.starts[place + 1]).fetch_add(1, std::memory_order_relaxed);
        for (std::size_t i = 0; i < 3 * count; ++i) visit(first + i / 3, places[i]);
      }
    });
  };
  std::fill(fans.starts.begin(), fans.starts.end(), 0);
  for_each_corner([](std::size_t, std::size_t) {});
  std::exclusive_scan(fans.starts.begin(), fans.starts.end(), fans.starts.begin(), std::size_t{0});
  for_each_corner(
      [&](std::size_t t, std::size_t place) { fans.triangles[place] = static_cast<std::uint32_t>(t); });
  return fans;
}

/// The wedges of vertices `begin` to `end` - 1, fan after fan. Each step has a loop of its own: the look-ups
/// then wait for memory together, and the arithmetic runs on vectors.
void make_wedges(const rules::MeshArrays& mesh, const Buffer<std::uint32_t>& welded, const Fans& fans,
                 std::size_t begin, std::size_t end, std::vector<Wedge>& wedges) {
  wedges.resize(fans.starts[end] - fans.starts[begin]);
  std::size_t vertex = begin;
  for (std::size_t done = 0; done < wedges.size(); done += batch) {
    const std::size_t count = std::min(batch, wedges.size() - done), first = fans.starts[begin] + done;
    std::array<Ring, batch> rings;
    for (std::size_t i = 0; i < count; ++i) rings[i] = ring_of(mesh.triangles[fans.triangles[first + i]]);
    std::array<std::array<float, batch>, 6> edges;
    for (std::size_t i = 0; i < count; ++i) {
      while (fans.starts[vertex + 1] <= first + i) ++vertex;
      const auto& ring = rings[i];
      const std::size_t corner = (static_cast<std::size_t>(welded[ring[1]] == vertex) +
                                  2 * static_cast<std::size_t>(welded[ring[2]] == vertex)) %
                                 3;
      for (std::size_t k = 0; k < 2; ++k) {
        const Vec3 edge = mesh.positions[ring[corner + 1 + k]] - mesh.positions[ring[corner]];
        edges[3 * k][i] = edge.x;
        edges[3 * k + 1][i] = edge.y;
        edges[3 * k + 2][i] = edge.z;
      }
    }
    for (std::size_t i = 0; i < count; ++i) {
      wedges[done + i] =
          wedge_between({edges[0][i], edges[1][i], edges[2][i]}, {edges[3][i], edges[4][i], edges[5][i]});
    }
  }
}

}  // namespace

Wedge wedge_at(const rules::MeshArrays& mesh, std::uint32_t triangle, std::uint32_t corner) {
  const Ring ring = ring_of(mesh.triangles[triangle]);
  const Vec3 apex = mesh.positions[ring[corner]];
  return wedge_between(mesh.positions[ring[corner + 1]] - apex, mesh.positions[ring[corner + 2]] - apex);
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
      for (std::size_t first = begin; first < end; first += batch) {
        const std::size_t last = std::min(first + batch, end);
        make_wedges(mesh, welded, fans, first, last, wedges);
        for (std::size_t vertex = first; vertex < last; ++vertex) {
          const std::span fan(wedges.data() + (fans.starts[vertex] - fans.starts[first]),
                              fans.starts[vertex + 1] - fans.starts[vertex]);
          out.vertices[vertex] = join_wedges(fan, creases[begin / normal_grain]);
        }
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
