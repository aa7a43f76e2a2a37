#include "geometry/crease.hpp"

#include <algorithm>

namespace rastrum {
namespace {

struct GatheredFan : rules::WholeFan {
  std::span<const Wedge> wedges;

  rules::Array<Wedge> first() const { return {wedges.data(), wedges.size()}; }

  template <class Visit>
  void for_each(const Visit& visit) const {
    for (const Wedge& wedge : wedges) visit(wedge);
  }
};

}  // namespace

std::uint32_t join_wedges(std::span<Wedge> wedges, std::vector<std::uint32_t>& creases) {
  const auto end = std::remove_if(wedges.begin(), wedges.end(), [](const Wedge& w) { return w.weight == 0; });
  return rules::join_fan(GatheredFan{{}, {wedges.begin(), end}}, [&](const rules::Sides& sides) {
    const std::size_t first = creases.size();
    creases.resize(first + sides.count);
    sides.pack(&creases[first]);
    return static_cast<std::uint32_t>(first);
  });
}

}  // namespace rastrum
