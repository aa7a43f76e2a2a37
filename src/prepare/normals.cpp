#include "prepare/normals.hpp"

#include <unordered_map>

#include "geometry/crease_rule.hpp"
#include "geometry/smooth_normals.hpp"
#include "prepare/part.hpp"
#include "prepare/scatter.hpp"

namespace rastrum::preparing {
namespace {

/// The wedges at the one position of a crowded cell. They are too many to keep, and are worked out on each
/// pass.
class CrowdedFan : public rules::WholeFan {
 public:
  CrowdedFan(rules::Array<rules::Vec3> positions, std::span<const Record> records)
      : positions_(positions), records_(records) {
    for_each([&](const rules::Wedge& wedge) {
      if (first_.size() <= rules::most_scanned_wedges) first_.push_back(wedge);
    });
  }

  rules::Array<rules::Wedge> first() const { return {first_.data(), first_.size()}; }

  template <class Visit>
  void for_each(const Visit& visit) const {
    for (const Record& record : records_) {
      const std::array corners{positions_[record.vertex(0)], positions_[record.vertex(1)],
                               positions_[record.vertex(2)]};
      const rules::FaceWedges face = rules::wedges_of(corners.data());
      for (int k = 0; k < 3; ++k) {
        if (record.is_inside(k) && is_finite(corners[k]) && face.weights[k] != 0)
          visit(rules::Wedge{face.normal, face.weights[k]});
      }
    }
  }

 private:
  rules::Array<rules::Vec3> positions_;
  std::span<const Record> records_;
  std::vector<rules::Wedge> first_;
};

/// The words of the vertices within one slice. Those of creases index its own lists.
struct SliceWords {
  Column<Scatter::Entry> entries;
  std::vector<std::uint32_t> creases;
};

/// Keeps the words of the vertices inside, and only their lists. The others lack triangles here.
SliceWords keep_inside(const Part& part, const SmoothNormals& normals) {
  SliceWords kept;
  std::unordered_map<std::uint32_t, std::uint32_t> new_words;
  for (std::size_t v = 0; v < part.numbers.size(); ++v) {
    if (part.is_inside[v] == 0) continue;
    std::uint32_t word = normals.vertices.size() == 0 ? 0 : normals.vertices[v];
    if ((word & rules::creased_bit) != 0) {
      const auto [entry, is_new] = new_words.try_emplace(word, rules::creased_bit | kept.creases.size());
      for (std::size_t i = word & ~rules::creased_bit; is_new; ++i) {
        if ((kept.creases.emplace_back(normals.creases[i]) & rules::last_normal_bit) != 0) break;
      }
      word = entry->second;
    }
    kept.entries.as_vector().push_back({part.numbers[v], word});
  }
  return kept;
}

/// Appends some lists to all, and returns the index of the first.
std::uint32_t append_creases(SpooledArray<std::uint32_t>& all, std::span<const std::uint32_t> lists) {
  const auto first = static_cast<std::uint32_t>(all.count());
  all.append(lists);
  if (all.count() >= rules::creased_bit)
    throw LimitError("a mesh may have at most 2147483647 normals on creases");
  return first;
}

std::uint32_t word_of_crowd(rules::Array<rules::Vec3> positions, const Cell& cell,
                            SpooledArray<std::uint32_t>& creases) {
  return rules::join_fan(CrowdedFan(positions, cell), [&](const rules::Sides& sides) {
    std::vector<std::uint32_t> list(sides.count);
    sides.pack(list.data());
    return append_creases(creases, list);
  });
}

VertexFacts gather_facts(Scatter& words, std::size_t vertices, bool with_normals, Scratch* scratch) {
  VertexFacts facts{{with_normals ? vertices : 0, scratch}, {}};
  std::vector<Column<std::uint32_t>> unused;
  std::size_t unused_count = 0;
  words.read_in_order(vertices, [&](std::size_t first, std::span<const std::uint64_t> window) {
    std::vector<std::uint32_t>& numbers = unused.emplace_back().as_vector();
    for (std::size_t i = 0; i < window.size(); ++i) {
      if (window[i] == Scatter::missing) numbers.push_back(static_cast<std::uint32_t>(first + i));
      if (with_normals) facts.smooth_words[first + i] = static_cast<std::uint32_t>(window[i]);
    }
    unused_count += numbers.size();
    unused.back().spill(scratch);
  });
  facts.unused = {unused_count, scratch};
  std::uint32_t* next = facts.unused.data();
  for (const Column<std::uint32_t>& numbers : unused) next = std::ranges::copy(numbers, next).out;
  return facts;
}

}  // namespace

VertexFacts survey_vertices(rules::Array<rules::Vec3> positions, std::span<const Cell> cells,
                            bool with_normals, SpooledArray<std::uint32_t>& creases, Scratch* scratch,
                            const Stage& stage) {
  // A crowded cell has one word for all its vertices.
  std::vector<std::optional<std::uint32_t>> crowd_words(cells.size());
  for (std::size_t c = 0; c < cells.size(); ++c) {
    if (with_normals && cells[c].size() > most_records)
      crowd_words[c] = word_of_crowd(positions, cells[c], creases);
  }
  // Any other is a mesh of its own.
  const std::vector<Slice> slices = slices_of(cells);
  Scatter words;
  stage.run_in_order(slices.size(), [&](std::size_t s) {
    const std::optional<std::uint32_t> crowd_word = crowd_words[slices[s].cell];
    const Part part = load_part(slices[s].records, positions, Taking::every_triangle);
    SliceWords own = keep_inside(
        part, with_normals && !crowd_word ? compute_smooth_normals(part.arrays()) : SmoothNormals{});
    own.entries.spill(scratch);
    return [&, crowd_word, own = std::move(own)]() mutable {
      const std::uint32_t first_crease = append_creases(creases, own.creases);
      for (Scatter::Entry& entry :
           crowd_word || !own.creases.empty() ? std::span(own.entries) : std::span<Scatter::Entry>())
        entry.value =
            crowd_word.value_or(entry.value + ((entry.value & rules::creased_bit) != 0 ? first_crease : 0));
      words.add(std::move(own.entries));
    };
  });
  return gather_facts(words, positions.size, with_normals, scratch);
}

}  // namespace rastrum::preparing
