#include "lift/charts.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <glm/common.hpp>
#include <utility>

#include "rastrum/error.hpp"

namespace rastrum {
namespace {

/// By how much a weight may be negative at a texel that still counts as covered.
constexpr double weight_rounding = 1e-9;

double cross_2d(const glm::dvec2& a, const glm::dvec2& b) { return a.x * b.y - a.y * b.x; }

/// For a texel that is less than the texture's size outside it.
std::uint32_t wrapped_index(const glm::ivec2& texel, Size size) {
  return (texel.y + size.height) % size.height * size.width + (texel.x + size.width) % size.width;
}

/// Narrows the columns from `first` to `last` to about those that a triangle covers in a row.
std::pair<int, int> span_in_row(const ChartTriangle& t, int row, int first, int last) {
  constexpr int too_short_to_gain = 8;
  if (last - first < too_short_to_gain) return {first, last};
  const auto length = [](const glm::dvec2& v) { return std::abs(v.x) + std::abs(v.y); };
  // This is many times what the weights can be off by.
  const double slack =
      2 * weight_rounding + 1e-14 * (length(glm::dvec2(first, row) - t.corners[0]) + (last - first)) *
                                (length(t.corners[1] - t.corners[0]) + length(t.corners[2] - t.corners[0])) /
                                std::abs(t.twice_area);
  const auto margins_at = [&](int column) {
    const glm::dvec2 w = t.weights_at({column, row});
    return glm::dvec3(w, 1 - w.x - w.y) + slack;
  };
  const glm::dvec3 left = margins_at(first), right = margins_at(last);
  double enters = 0, leaves = 1;
  for (int k = 0; k < 3; ++k) {
    if (left[k] < 0 && right[k] < 0) return {first, first - 1};
    const double crossing = left[k] / (left[k] - right[k]);
    if (left[k] < 0) enters = std::max(enters, crossing);
    if (right[k] < 0) leaves = std::min(leaves, crossing);
  }
  return {first + static_cast<int>(enters * (last - first)),
          std::min(first + static_cast<int>(leaves * (last - first)) + 1, last)};
}

/// It does not use the rasterizer, which snaps corners to 1/256 of a texel and would so move texels from one
/// triangle to another, and which cannot wrap around. A triangle costs its rows and the texels that it gets,
/// however many others lie under it.
class Charts {
 public:
  Charts(Size size, Texels& texels)
      : size_(size), texels_(texels), taken_(size.area() / 64 + 1), free_in_row_(size.height, size.width) {}

  bool is_full() const { return texels_.indices.size() == size_.area(); }

  void add_speck(const ChartTriangle& t, std::uint32_t triangle) {
    const glm::ivec2 texel = texel_at((t.corners[0] + t.corners[1] + t.corners[2]) / 3.0 + 0.5);
    const std::uint32_t index = wrapped_index(texel, size_);
    if (next_free(index, index + 1) == index) take(texel, index, triangle);
  }

  void add(const ChartTriangle& t, std::uint32_t triangle) {
    const auto& [a, b, c] = t.corners;
    const glm::ivec2 low = texel_at(glm::min(a, glm::min(b, c))),
                     high = texel_at(glm::max(a, glm::max(b, c)));
    for (int row = low.y; row <= high.y && t.twice_area != 0; ++row) {
      if (free_in_row_[(row + size_.height) % size_.height] == 0) continue;
      const auto [first, last] = span_in_row(t, row, low.x, high.x);
      for (int left = -size_.width; left <= last; left += size_.width)
        add_run(t, triangle, {std::max(first, left), row}, std::min(last + 1, left + size_.width));
    }
  }

 private:
  glm::ivec2 texel_at(const glm::dvec2& p) const {
    const glm::dvec2 size(size_.width, size_.height);
    return glm::floor(glm::clamp(p, -size, 2.0 * size - 1.0));
  }

  /// The first index from `index` whose texel is free, or anything from `end` on.
  std::uint32_t next_free(std::uint32_t index, std::uint32_t end) const {
    for (; index < end; index = (index | 63) + 1) {
      if (const std::uint64_t free = ~taken_[index / 64] >> index % 64; free != 0)
        return index + std::countr_zero(free);
    }
    return end;
  }

  /// For the texels of a row from `from` to before column `end`, which do not cross the texture's border.
  void add_run(const ChartTriangle& t, std::uint32_t triangle, const glm::ivec2& from, int end) {
    if (from.x >= end) return;
    const std::uint32_t first = wrapped_index(from, size_), beyond = first + (end - from.x);
    for (std::uint32_t index = next_free(first, beyond); index < beyond;
         index = next_free(index + 1, beyond)) {
      const glm::ivec2 texel(from.x + static_cast<int>(index - first), from.y);
      const glm::dvec2 w = t.weights_at(texel);
      if (w.x > -weight_rounding && w.y > -weight_rounding && w.x + w.y < 1 + weight_rounding)
        take(texel, index, triangle);
    }
  }

  /// `index` is the texel's wrapped_index().
  void take(const glm::ivec2& texel, std::uint32_t index, std::uint32_t triangle) {
    const glm::ivec2 size(size_.width, size_.height), wrap = (texel + size) / size;
    taken_[index / 64] |= std::uint64_t{1} << index % 64;
    --free_in_row_[index / size_.width];
    texels_.indices.push_back(index);
    texels_.triangles.push_back(triangle);
    texels_.wraps.push_back(static_cast<std::uint8_t>(wrap.y * 3 + wrap.x));
  }

  Size size_;
  Texels& texels_;
  std::vector<std::uint64_t> taken_;
  std::vector<int> free_in_row_;
};

void add_charts(const Mesh& mesh, const LiftOptions& options, bool as_specks, Charts& charts) {
  for (std::uint32_t t = 0; t < mesh.triangles.size() && !mesh.texcoords.empty() && !charts.is_full(); ++t) {
    const std::uint32_t material = mesh.face_materials.empty() ? 0 : mesh.face_materials[t];
    if (options.material >= 0 && material != static_cast<std::uint32_t>(options.material)) continue;
    const ChartTriangle triangle(mesh, t, options.texture_size);
    if (std::isfinite(triangle.twice_area))
      as_specks ? charts.add_speck(triangle, t) : charts.add(triangle, t);
  }
}

}  // namespace

ChartTriangle::ChartTriangle(const Mesh& mesh, std::size_t triangle, Size texture) {
  const glm::uvec3 c =
      mesh.texcoord_indices.empty() ? mesh.triangles[triangle] : mesh.texcoord_indices[triangle];
  corners = {mesh.texcoords[c.x], mesh.texcoords[c.y], mesh.texcoords[c.z]};
  const glm::dvec2 tile = glm::floor((corners[0] + corners[1] + corners[2]) / 3.0),
                   size(texture.width, texture.height);
  for (glm::dvec2& p : corners) p = glm::dvec2(p.x - tile.x, 1 - (p.y - tile.y)) * size - 0.5;
  twice_area = cross_2d(corners[1] - corners[0], corners[2] - corners[0]);
}

glm::dvec2 ChartTriangle::weights_at(const glm::ivec2& texel) const {
  const glm::dvec2 offset = glm::dvec2(texel) - corners[0];
  return {cross_2d(offset, corners[2] - corners[0]) / twice_area,
          cross_2d(corners[1] - corners[0], offset) / twice_area};
}

glm::ivec2 Texels::unwrapped(std::size_t nth, Size texture) const {
  const auto index = static_cast<int>(indices[nth]);
  return {index % texture.width + (wraps[nth] % 3 - 1) * texture.width,
          index / texture.width + (wraps[nth] / 3 - 1) * texture.height};
}

Texels find_texels(const Scene& scene, const LiftOptions& options) {
  Texels texels;
  Charts charts(options.texture_size, texels);
  for (const bool as_specks : {false, true}) {
    // A mesh's first instance leaves nothing for the others.
    std::vector<bool> is_done(scene.mesh_count());
    for (const Instance& instance : scene.instances()) {
      texels.firsts.push_back(static_cast<std::uint32_t>(texels.indices.size()));
      if (!is_done[instance.mesh]) add_charts(scene.mesh(instance.mesh), options, as_specks, charts);
      is_done[instance.mesh] = true;
    }
  }
  if (!texels.indices.empty()) return texels;
  throw InvalidArgument("texels need faces with texture coordinates, and the scene has none" +
                        (options.material < 0 ? "" : " of material " + std::to_string(options.material)));
}

void pad_charts(LiftResult& texture, std::span<const std::uint32_t> texels, int rounds) {
  const Size size = texture.texture_size;
  const std::size_t channels = texture.values.size() / size.area();
  std::vector<bool> is_filled(size.area());
  std::vector<std::uint32_t> rim, next;
  for (const std::uint32_t texel : texels) {
    is_filled[texel] = true;
    if (texture.weights[texel] > 0) rim.push_back(texel);
  }
  for (int round = 0; round < rounds && !rim.empty(); ++round, rim = std::exchange(next, {})) {
    for (const glm::ivec2 step :
         {glm::ivec2(1, 0), {-1, 0}, {0, 1}, {0, -1}, {1, 1}, {-1, 1}, {1, -1}, {-1, -1}}) {
      for (const std::uint32_t texel : rim) {
        const std::uint32_t at =
            wrapped_index(glm::ivec2(texel % size.width, texel / size.width) + step, size);
        if (is_filled[at]) continue;
        is_filled[next.emplace_back(at)] = true;
        std::copy_n(texture.values.data() + texel * channels, channels,
                    texture.values.data() + at * channels);
        if (!texture.labels.empty()) texture.labels[at] = texture.labels[texel];
      }
    }
  }
}

}  // namespace rastrum
