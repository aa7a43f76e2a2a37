#include "geometry/packed/packed_meshlet.hpp"

#include "geometry/vertex_passes.hpp"

namespace rastrum::packed {
namespace {

using Bytes = std::vector<std::uint8_t>;
using Ranks = std::array<std::uint8_t, most_points>;

/// Sorts them stably by their numbers, and returns where each went.
Ranks sort_vertices(std::vector<PlainMeshlet::Vertex>& vertices) {
  const std::size_t count = vertices.size();
  std::array<std::int32_t, most_points> numbers, smaller;
  std::array<PlainMeshlet::Vertex, most_points> unsorted;
  for (std::size_t v = 0; v < count; ++v)
    numbers[v] = static_cast<std::int32_t>((unsorted[v] = vertices[v]).number);
  count_smaller_keys({numbers.data(), count}, smaller.data());
  Ranks ranks{}, ties{};
  for (std::size_t v = 0; v < count; ++v) {
    ranks[v] = static_cast<std::uint8_t>(smaller[v] + ties[smaller[v]]++);
    vertices[ranks[v]] = unsorted[v];
  }
  return ranks;
}

class MeshletWriter {
 public:
  MeshletWriter(const PlainMeshlet& meshlet, Bytes& bytes) : meshlet_(meshlet), bytes_(bytes) {}

  void write() {
    const std::size_t start = bytes_.size();
    bytes_.resize(start + sizeof header_);
    header_.last_vertex = static_cast<std::uint8_t>(meshlet_.vertices.size() - 1);
    header_.triangle_count = static_cast<std::uint8_t>(meshlet_.triangles.size());
    using Vertex = PlainMeshlet::Vertex;
    write_vertices(x_bits, [](const Vertex& v) { return std::bit_cast<std::uint32_t>(v.position.x); });
    write_vertices(y_bits, [](const Vertex& v) { return std::bit_cast<std::uint32_t>(v.position.y); });
    write_vertices(z_bits, [](const Vertex& v) { return std::bit_cast<std::uint32_t>(v.position.z); });
    write_corners();
    write_ids();
    write_numbers();
    write_vertices(normal_high, [](const Vertex& v) { return v.smooth_word >> normal_low_bits; });
    write_vertices(normal_low, [](const Vertex& v) { return v.smooth_word % (1U << normal_low_bits); });
    std::memcpy(&bytes_[start], &header_, sizeof header_);
    assert(PackedMeshlet(&bytes_[start]).is_sound(bytes_.size() - start));
  }

 private:
  template <class ValueOf>
  void write_vertices(List list, const ValueOf& value_of) {
    const std::size_t count = meshlet_.vertices.size();
    std::uint32_t least = UINT32_MAX, differing = 0;
    for (std::size_t v = 0; v < count; ++v)
      least = std::min(least, values_[v] = value_of(meshlet_.vertices[v]));
    for (std::size_t v = 0; v < count; ++v) differing |= values_[v] -= least;
    const bool is_axis = list <= z_bits;
    const int shift = is_axis && differing != 0 ? std::countr_zero(differing) : 0;
    const unsigned width = loadable_width(std::bit_width(differing >> shift));
    header_.bases[list] = least;
    header_.widths[list] = static_cast<std::uint8_t>(width);
    if (is_axis) header_.shifts[list] = static_cast<std::uint8_t>(shift);
    append_fields(bytes_, count, width, [&](std::size_t v) { return values_[v] >> shift; });
  }

  void write_corners() {
    const std::size_t count = meshlet_.triangles.size(), quarter = (3 * count + 3) / 4;
    std::array<std::uint8_t, std::size_t{3} * meshlet_shape.triangles> corners{};
    for (std::size_t t = 0; t < count; ++t) {
      for (std::size_t k = 0; k < 3; ++k)
        corners[k * count + t] = static_cast<std::uint8_t>(meshlet_.triangles[t].corners[k]);
    }
    for (std::size_t k = 0; k < 3; ++k) {
      for (std::size_t i = 0; i < quarter; ++i)
        corners[k * quarter + i] |= corners[3 * quarter + i] >> 2 * k << 6;
    }
    bytes_.insert(bytes_.end(), corners.begin(), corners.begin() + 3 * quarter);
  }

  /// Writes the first `count` of values_ as a run list, and returns the number of its runs.
  std::size_t write_runs(List list, std::size_t count) {
    const RunList runs(std::span<const std::uint32_t>(values_).first(count));
    header_.bases[list] = static_cast<std::uint32_t>(runs.base());
    header_.widths[list] = static_cast<std::uint8_t>(runs.width());
    bytes_.insert(bytes_.end(), runs.starts(), runs.starts() + bytes_of_fields(count, 1));
    runs.append_fields_to(bytes_);
    return runs.runs();
  }

  void write_ids() {
    std::ranges::transform(meshlet_.triangles, values_.begin(), &PlainMeshlet::Triangle::id);
    header_.id_runs = static_cast<std::uint8_t>(write_runs(triangle_ids, meshlet_.triangles.size()));
  }

  void write_numbers() {
    std::size_t count = 0;
    for (const PlainMeshlet::Triangle& t : meshlet_.triangles) {
      const std::array numbers{t.numbers.x, t.numbers.y, t.numbers.z};
      for (std::size_t k = 0; k < 3; ++k) {
        values_[count++] = numbers[k];
        if (numbers[k] != meshlet_.vertices[t.corners[k]].number) header_.numbers_corners = 1;
      }
    }
    if (header_.numbers_corners == 0) {
      std::ranges::transform(meshlet_.vertices, values_.begin(), &PlainMeshlet::Vertex::number);
      count = meshlet_.vertices.size();
    }
    header_.number_runs = static_cast<std::uint16_t>(write_runs(vertex_numbers, count));
  }

  const PlainMeshlet& meshlet_;
  Bytes& bytes_;
  MeshletHeader header_{};
  std::array<std::uint32_t, RunList::most_values> values_;
};

}  // namespace

void pack_meshlet(PlainMeshlet& meshlet, Bytes& bytes) {
  assert(!meshlet.vertices.empty() && meshlet.triangles.size() <= meshlet_shape.triangles);
  assert(std::ssize(meshlet.vertices) <= (meshlet.triangles.empty() ? most_points : meshlet_shape.vertices));
  assert(std::ranges::is_sorted(meshlet.triangles, {}, &PlainMeshlet::Triangle::id));
  const Ranks moved = sort_vertices(meshlet.vertices);
  for (PlainMeshlet::Triangle& triangle : meshlet.triangles) {
    for (std::uint32_t& corner : triangle.corners) corner = moved[corner];
  }
  MeshletWriter(meshlet, bytes).write();
}

void PackedMeshlet::write_runs(List list, std::uint32_t starts, std::size_t runs, std::uint32_t count,
                               std::uint32_t* values) const {
  std::array<std::uint32_t, RunList::most_values + 1> offsets;
  runs = std::min<std::size_t>(runs, count);
  for (std::size_t run = 0; run <= runs; ++run) offsets[run] = value(list, run);
  const std::uint8_t* bits = bytes_ + starts;
  std::size_t run = 0;
  for (std::uint32_t i = 0; i < count; ++i) {
    run += i == 0 ? 0 : bits[i / 8] >> i % 8 & 1U;
    values[i] = offsets[std::min(run, runs)] + i;
  }
}

void PackedMeshlet::write_numbers(std::uint32_t* numbers) const {
  const std::size_t runs = header().number_runs;
  if (header().numbers_corners == 0)
    return write_runs(vertex_numbers, number_starts_, runs, vertex_count(), numbers);
  std::array<std::uint32_t, RunList::most_values> of_corners;
  write_runs(vertex_numbers, number_starts_, runs, number_count(), of_corners.data());
  std::fill_n(numbers, vertex_count(), UINT32_MAX);
  for (std::uint32_t i = 0; i < number_count(); ++i) {
    std::uint32_t& lowest = numbers[corner(i / 3, i % 3)];
    lowest = std::min(lowest, of_corners[i]);
  }
}

}  // namespace rastrum::packed
