#include "io/models/share.hpp"

#include <bit>

namespace rastrum::io {

std::vector<std::uint32_t> keep_used_vertices(const Share& share, std::size_t vertex_count,
                                              std::span<glm::uvec3> triangles, std::span<Faces> runs) {
  std::vector<std::span<glm::uvec3>> lists{triangles};
  for (Faces& run : runs) lists.push_back(run.triangles());
  const auto for_each_corner = [&](const auto& visit) {
    for (const auto list : lists) {
      for (glm::uvec3& corners : list) {
        for (int k = 0; k < 3; ++k) visit(corners[k]);
      }
    }
  };
  // A bit for each vertex of the whole mesh, and a running count for each 64.
  std::vector<std::uint64_t> used(vertex_count / 64 + 1);
  const auto mark = [&](std::size_t vertex) { used[vertex / 64] |= std::uint64_t{1} << vertex % 64; };
  for_each_corner(mark);
  for (std::size_t vertex = share.begin(vertex_count); vertex < share.end(vertex_count); ++vertex)
    mark(vertex);
  std::vector<std::uint32_t> before(used.size()), kept;
  for (std::uint32_t word = 0; word < used.size(); ++word) {
    before[word] = static_cast<std::uint32_t>(kept.size());
    for (std::uint64_t bits = used[word]; bits != 0; bits &= bits - 1)
      kept.push_back(64 * word + std::countr_zero(bits));
  }
  for_each_corner([&](std::uint32_t& vertex) {
    vertex = before[vertex / 64] + std::popcount(used[vertex / 64] & ((std::uint64_t{1} << vertex % 64) - 1));
  });
  return kept;
}

}  // namespace rastrum::io
