#include "prepare/crease.hpp"

#include <algorithm>
#include <array>
#include <tuple>

#include "rules/normals-inl.hpp"

namespace rastrum {
namespace {

using rules::Vec3;

constexpr float cos_fold = 0.259F;         // 75 degrees
constexpr float cos_crease = 0.766F;       // 40 degrees
constexpr float cos_half_crease = 0.940F;  // 20 degrees
constexpr float cos_flat = 0.990F;         // 8 degrees
constexpr float cos_coplanar = 0.999996F;  // a sixth of a degree
constexpr std::size_t most_crease_normals = 32;
/// More triangles than this meet at the tip of a cone, and hardly ever in a scan.
constexpr std::size_t most_scanned_wedges = 11;

/// The mean of the wedges within `cosine` of `axis`.
Vec3 mean_normal(std::span<const Wedge> wedges, Vec3 axis, float cosine) {
  rules::Triple<std::int64_t> sum{};
  for (const Wedge& wedge : wedges) {
    if (dot(wedge.normal, axis) < cosine) continue;
    const auto [x, y, z] = weighted_normal(wedge.normal, wedge.weight);
    sum = sum + decltype(sum){x, y, z};
  }
  return rules::normalized({static_cast<float>(sum.x), static_cast<float>(sum.y), static_cast<float>(sum.z)});
}

/// Whether each wedge is within `cosine` of one of `normals`.
bool all_near(std::span<const Wedge> wedges, std::span<const Vec3> normals, float cosine) {
  return std::ranges::all_of(wedges, [&](const Wedge& wedge) {
    return std::ranges::any_of(normals, [&](Vec3 normal) { return dot(wedge.normal, normal) >= cosine; });
  });
}

/// The signs of modelling: two triangles of one flat face, a corner of a polyhedron, or a clean gap between
/// two sides. Where a face turns its back on the mean, that is no use to it, and the vertex is a crease too.
bool looks_modelled(std::span<const Wedge> wedges, Vec3 mean) {
  if (wedges.size() > most_scanned_wedges || !all_near(wedges, {&mean, 1}, cos_fold)) return true;
  float closest = -1;
  std::array<std::uint32_t, most_scanned_wedges> linked{};  // a bit for each wedge that is no fold away
  for (std::size_t i = 0; i < wedges.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      const float cosine = dot(wedges[i].normal, wedges[j].normal);
      closest = std::max(closest, cosine);
      linked[i] |= cosine > cos_fold ? 1U << j : 0;
      linked[j] |= cosine > cos_fold ? 1U << i : 0;
    }
  }
  if (closest > cos_coplanar || closest < cos_crease) return true;
  std::uint32_t side = 1;
  for (std::uint32_t before = 0; side != before;) {
    before = side;
    for (std::size_t i = 0; i < wedges.size(); ++i) side |= (side >> i & 1) != 0 ? linked[i] : 0;
  }
  return side != (1U << wedges.size()) - 1;
}

}  // namespace

Wedge wedge_at(const rules::MeshArrays& mesh, std::uint32_t triangle, std::uint32_t corner) {
  const rules::Corners c = mesh.triangles[triangle];
  const rules::FaceWedges face =
      wedges_of(std::array{mesh.positions[c.x], mesh.positions[c.y], mesh.positions[c.z]}.data());
  return {face.normal, face.weights[corner]};
}

std::uint32_t join_wedges(std::span<Wedge> wedges, std::vector<std::uint32_t>& creases) {
  wedges = {wedges.begin(),
            std::remove_if(wedges.begin(), wedges.end(), [](const Wedge& w) { return w.weight == 0; })};
  if (wedges.empty()) return rules::no_normal;
  const Vec3 mean = mean_normal(wedges, {}, 0);
  if (all_near(wedges, {&mean, 1}, cos_half_crease) || !looks_modelled(wedges, mean))
    return pack_normal(mean);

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
  if (all_near(wedges, {&mean, 1}, cos_crease) && !all_near(wedges, sides, cos_flat))
    return pack_normal(mean);
  const auto first = static_cast<std::uint32_t>(creases.size());
  for (const Vec3 side : sides) creases.push_back(pack_normal(side));
  creases.back() |= rules::last_normal_bit;
  return rules::creased_bit | first;
}

}  // namespace rastrum
