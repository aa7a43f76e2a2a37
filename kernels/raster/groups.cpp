#include "raster/groups.hpp"

#include "device/parallel.hpp"

namespace rastrum {
namespace {

using rules::Key;

/// The key up to which `group` is peeled, where all are peeled up to `key` of `its_group`.
Key peeled_within(Key group, Key key, Key its_group) {
  constexpr Key every_number = UINT32_MAX;
  if (key == rules::empty_key || group == its_group) return key;
  // At the key's own depth, an earlier group has been peeled whole, and a later one not at all.
  return group < its_group ? key | every_number : std::max<Key>((key & ~every_number) - 1, 0);
}

}  // namespace

std::map<std::uint32_t, DrawList> split_into_groups(const DrawList& list) {
  DrawList without_draws{list.samples, list.style, list.views, {}, list.point_style};
  for (rules::View& view : without_draws.views) view.first_draw = view.draw_count = 0;
  std::map<std::uint32_t, DrawList> groups;
  for (const rules::Draw& draw : list.draws) {
    DrawList& own = groups.try_emplace(draw.group, without_draws).first->second;
    rules::View& view = own.views[draw.view];
    if (view.draw_count++ == 0) view.first_draw = static_cast<std::uint32_t>(own.draws.size());
    own.draws.push_back(draw);
  }
  return groups;
}

void rasterize_in_groups(const DrawList& list, const RasterPass& pass, Key* keys,
                         const RasterizeGroup& rasterize) {
  assert(list.has_groups && (!pass.continues || pass.peeled != nullptr));
  const std::size_t count = list.pixel_count();
  Key* groups = keys + count;
  const Buffer<Key> drawn(count), peeled(pass.peeled != nullptr ? count : 0);
  const auto for_each_sample = [&](const auto& visit) {
    parallel_runs(count, grain::light_items, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) visit(i);
    });
  };
  for_each_sample([&](std::size_t i) {
    // A list's samples that are in no cell are never drawn.
    drawn[i] = rules::empty_key;
    if (!pass.continues) std::tie(keys[i], groups[i]) = std::pair(rules::empty_key, 0);
  });
  for (const auto& [number, own] : split_into_groups(list)) {
    const Key group = number;
    if (pass.peeled != nullptr)
      for_each_sample(
          [&](std::size_t i) { peeled[i] = peeled_within(group, pass.peeled[i], pass.peeled[count + i]); });
    rasterize(own, {pass.shift, pass.peeled != nullptr ? peeled.data() : nullptr}, drawn.data());
    for_each_sample([&](std::size_t i) {
      if (drawn[i] == rules::empty_key || !rules::is_before(drawn[i], group, keys[i], groups[i])) return;
      keys[i] = drawn[i];
      groups[i] = group;
    });
  }
}

}  // namespace rastrum
