#pragma once

// Whether a vertex is smooth or on a crease. Between flat sides an edge is sharp from 40 degrees, and between
// curved ones from 80, but only where the surface looks modelled. A scan bends tightly here and there, and
// single sharp vertices along such a bend would show as a saw-tooth.
//
// A Fan is the wedges at one vertex that have an area, in any order. first() is an Array of all of them, or
// of more than most_scanned_wedges. for_each(visit) visits them. Several threads may share a fan, and each
// then visits only some: join(value, how) gives all of them what `how` makes of all their values.

#include "geometry/normals-inl.hpp"
#include "geometry/triangles-inl.hpp"

namespace rastrum::rules {

inline constexpr float cos_fold = 0.259F;         // 75 degrees
inline constexpr float cos_crease = 0.766F;       // 40 degrees
inline constexpr float cos_half_crease = 0.940F;  // 20 degrees
inline constexpr float cos_flat = 0.990F;         // 8 degrees
inline constexpr float cos_coplanar = 0.999996F;  // a sixth of a degree
/// More triangles than this meet at the tip of a cone, and hardly ever in a scan.
inline constexpr uint32_t most_scanned_wedges = 11;

/// One triangle, as one of its vertices sees it.
struct Wedge {
  Vec3 normal;
  float weight;  ///< grows with the corner's angle; 0 if the triangle has no area
};

/// For a Fan that one thread has to itself.
struct WholeFan {
  template <class T, class How>
  static RASTRUM_RULE T join(const T& value, const How& /*how*/) {
    return value;
  }
};

/// The wedge at corner 0, 1 or 2.
RASTRUM_RULE Wedge wedge_at(const MeshArrays& mesh, uint32_t triangle, uint32_t corner) {
  const FaceWedges face = wedges_of(facet_of(mesh, static_cast<int32_t>(triangle)).corners);
  return {face.normal, corner == 0 ? face.weights[0] : (corner == 1 ? face.weights[1] : face.weights[2])};
}

/// The normals of the sides that meet at a vertex.
struct Sides {
  Vec3 normals[most_crease_normals];
  uint32_t count = 0;

  RASTRUM_RULE Array<Vec3> all() const { return {normals, count}; }

  /// Writes them as a list of MeshArrays::crease_normals.
  RASTRUM_RULE void pack(uint32_t* list) const {
    for (uint32_t i = 0; i < count; ++i)
      list[i] = pack_normal(normals[i]) | (i + 1 == count ? last_normal_bit : 0);
  }
};

RASTRUM_RULE bool is_near(const Wedge& wedge, Array<Vec3> normals, float cosine) {
  for (size_t i = 0; i < normals.size; ++i) {
    if (dot(wedge.normal, normals[i]) >= cosine) return true;
  }
  return false;
}

template <class Fan>
RASTRUM_RULE bool all_near(const Fan& fan, Array<Vec3> normals, float cosine) {
  bool all = true;
  fan.for_each([&](const Wedge& wedge) { all = all && is_near(wedge, normals, cosine); });
  return fan.join(all ? 1 : 0, [](int32_t a, int32_t b) { return a & b; }) != 0;
}

/// The mean of the wedges within `cosine` of `axis`.
template <class Fan>
RASTRUM_RULE Vec3 mean_normal(const Fan& fan, Vec3 axis, float cosine) {
  Triple<int64_t> sum{};
  fan.for_each([&](const Wedge& wedge) {
    if (dot(wedge.normal, axis) < cosine) return;
    const Triple<int32_t> n = weighted_normal(wedge.normal, wedge.weight);
    sum = sum + Triple<int64_t>{n.x, n.y, n.z};
  });
  sum = fan.join(sum, [](Triple<int64_t> a, Triple<int64_t> b) { return a + b; });
  return normalized({static_cast<float>(sum.x), static_cast<float>(sum.y), static_cast<float>(sum.z)});
}

/// The signs of modelling: two triangles of one flat face, a corner of a polyhedron, or a clean gap between
/// two sides. Where a face turns its back on the mean, that is no use to it, and the vertex is a crease too.
template <class Fan>
RASTRUM_RULE bool looks_modelled(const Fan& fan, Vec3 mean) {
  const Array<Wedge> wedges = fan.first();
  if (wedges.size > most_scanned_wedges || !all_near(fan, {&mean, 1}, cos_fold)) return true;
  float closest = -1;
  uint32_t linked[most_scanned_wedges] = {};  // a bit for each wedge that is no fold away
  for (size_t i = 0; i < wedges.size; ++i) {
    for (size_t j = 0; j < i; ++j) {
      const float cosine = dot(wedges[i].normal, wedges[j].normal);
      closest = greater(closest, cosine);
      linked[i] |= cosine > cos_fold ? 1U << j : 0;
      linked[j] |= cosine > cos_fold ? 1U << i : 0;
    }
  }
  if (closest > cos_coplanar || closest < cos_crease) return true;
  uint32_t side = 1;
  for (uint32_t before = 0; side != before;) {
    before = side;
    for (size_t i = 0; i < wedges.size; ++i) side |= (side >> i & 1) != 0 ? linked[i] : 0;
  }
  return side != (1U << wedges.size) - 1;
}

/// An order in which only equal wedges tie.
RASTRUM_RULE bool is_lighter(const Wedge& a, const Wedge& b) {
  if (a.weight != b.weight) return a.weight < b.weight;
  if (a.normal.x != b.normal.x) return a.normal.x < b.normal.x;
  return a.normal.y != b.normal.y ? a.normal.y < b.normal.y : a.normal.z < b.normal.z;
}

/// From the heaviest wedge down, each that is near no side so far starts one.
template <class Fan>
RASTRUM_RULE void find_sides(const Fan& fan, Sides& sides) {
  for (Wedge last{{}, INFINITY}; sides.count != most_crease_normals;) {
    Wedge next{};
    fan.for_each([&](const Wedge& wedge) {
      if (is_lighter(next, wedge) && is_lighter(wedge, last) && !is_near(wedge, sides.all(), cos_half_crease))
        next = wedge;
    });
    next = fan.join(next, [](const Wedge& a, const Wedge& b) { return is_lighter(a, b) ? b : a; });
    if (next.weight == 0) return;
    const Vec3 side = mean_normal(fan, next.normal, cos_crease);
    sides.normals[sides.count++] = is_zero(side) ? next.normal : side;
    last = next;
  }
}

/// A vertex's word of MeshArrays::smooth_normals. For a creased one, `store(sides)` returns their list's
/// index.
template <class Fan, class Store>
RASTRUM_RULE uint32_t join_fan(const Fan& fan, const Store& store) {
  if (fan.first().empty()) return no_normal;
  const Vec3 mean = mean_normal(fan, {}, 0);
  if (all_near(fan, {&mean, 1}, cos_half_crease) || !looks_modelled(fan, mean)) return pack_normal(mean);
  Sides sides;
  find_sides(fan, sides);
  if (all_near(fan, {&mean, 1}, cos_crease) && !all_near(fan, sides.all(), cos_flat))
    return pack_normal(mean);
  return creased_bit | store(sides);
}

}  // namespace rastrum::rules
