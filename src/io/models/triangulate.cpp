// Ear clipping (Meisters, "Polygons have ears", 1975), in the plane across the polygon's mean normal.

#include "io/models/triangulate.hpp"

#include <algorithm>
#include <cmath>
#include <glm/geometric.hpp>
#include <glm/vec2.hpp>

namespace rastrum::io {
namespace {

constexpr std::size_t most_steps = 200'000'000;

class EarClipper {
 public:
  EarClipper(std::span<const glm::dvec3> ring, const glm::dvec3& normal)
      : points_(ring.size()), links_(ring.size()) {
    const glm::dvec3 size = glm::abs(normal);
    const int axis = size.x > size.y && size.x > size.z ? 0 : (size.y > size.z ? 1 : 2);
    const auto count = static_cast<std::uint32_t>(ring.size());
    for (std::uint32_t i = 0; i < count; ++i) {
      const glm::dvec3 p = ring[i] - ring[0];
      points_[i] = {p[(axis + 1) % 3], std::copysign(1.0, normal[axis]) * p[(axis + 2) % 3]};
      links_[i] = {(i + count - 1) % count, (i + 1) % count};
    }
    for (std::uint32_t i = 0; i < count; ++i) {
      if (turn_at(i) <= 0) reflex_.push_back(i);
    }
  }

  std::optional<std::vector<glm::uvec3>> run() {
    std::vector<glm::uvec3> triangles;
    std::uint32_t corner = 1;
    for (std::size_t left = points_.size(), tried = 0; left > 2;) {
      if (++steps_ > most_steps) return std::nullopt;
      const std::uint32_t before = links_[corner].before, after = links_[corner].after;
      // A polygon that crosses itself may have no ear, and still gets its count of triangles.
      if (is_ear(corner) || (tried >= left && turn_at(corner) >= 0) || tried >= 2 * left) {
        triangles.emplace_back(before, corner, after);
        links_[before].after = after;
        links_[after].before = before;
        std::erase_if(reflex_, [&](std::uint32_t r) {
          return r == corner || ((r == before || r == after) && turn_at(r) > 0);
        });
        steps_ += reflex_.size();
        --left;
        tried = 0;
      } else {
        ++tried;
      }
      corner = after;
    }
    return triangles;
  }

 private:
  struct Link {
    std::uint32_t before, after;
  };

  static double side(glm::dvec2 a, glm::dvec2 b, glm::dvec2 p) {
    return (b.x - a.x) * (p.y - a.y) - (b.y - a.y) * (p.x - a.x);
  }

  double turn_at(std::uint32_t i) const {
    return side(points_[links_[i].before], points_[i], points_[links_[i].after]);
  }

  bool is_ear(std::uint32_t corner) {
    const glm::dvec2 a = points_[links_[corner].before], b = points_[corner],
                     c = points_[links_[corner].after];
    if (a == b || b == c || a == c) return true;
    return turn_at(corner) > 0 && std::ranges::none_of(reflex_, [&](std::uint32_t r) {
             ++steps_;
             const glm::dvec2 p = points_[r];
             return side(a, b, p) >= 0 && side(b, c, p) >= 0 && side(c, a, p) >= 0 && p != a && p != b &&
                    p != c;
           });
  }

  std::vector<glm::dvec2> points_;
  std::vector<Link> links_;
  std::vector<std::uint32_t> reflex_;
  std::size_t steps_ = 0;
};

}  // namespace

std::optional<std::vector<glm::uvec3>> cut_concave(std::span<const glm::dvec3> ring) {
  const auto fan_normal = [&](std::size_t i) { return glm::cross(ring[i - 1] - ring[0], ring[i] - ring[0]); };
  glm::dvec3 normal(0);
  for (std::size_t i = 2; i < ring.size(); ++i) normal += fan_normal(i);
  for (std::size_t i = 2; i < ring.size(); ++i) {
    if (glm::dot(fan_normal(i), normal) < 0) return EarClipper(ring, normal).run();
  }
  return std::vector<glm::uvec3>();
}

}  // namespace rastrum::io
