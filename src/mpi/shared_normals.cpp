// Each position has a home rank, by its hash. Every corner's wedge is sent there, joined with the others at
// that position, and answered. It goes in rounds, so that only a fraction of the wedges is in memory at once.

#include "mpi/shared_normals.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <tuple>

#include "geometry/crease.hpp"
#include "geometry/weld.hpp"

namespace rastrum::mpi {
namespace {

constexpr std::uint32_t rounds = 32;

struct Question {
  rules::Vec3 position;
  Wedge wedge;
};

/// For each question a vertex's word, followed by its list if it is creased.
using Answers = std::vector<std::uint32_t>;

std::vector<Answers> answer(const std::vector<std::vector<Question>>& questions) {
  struct Asked {
    const Question* question;
    std::uint32_t* word;

    auto position() const {
      return std::tie(question->position.x, question->position.y, question->position.z);
    }
  };
  std::vector<Answers> words(questions.size()), answers(questions.size());
  std::vector<Asked> all;
  for (std::size_t r = 0; r < questions.size(); ++r) {
    words[r].resize(questions[r].size());
    for (std::size_t i = 0; i < words[r].size(); ++i) all.push_back({&questions[r][i], &words[r][i]});
  }
  std::ranges::sort(all, {}, &Asked::position);
  std::vector<std::uint32_t> creases;
  std::vector<Wedge> wedges;
  for (std::size_t first = 0, end = 0; first < all.size(); first = end) {
    for (wedges.clear(); end < all.size() && all[end].position() == all[first].position(); ++end)
      wedges.push_back(all[end].question->wedge);
    const std::uint32_t word = join_wedges(wedges, creases);
    for (std::size_t i = first; i < end; ++i) *all[i].word = word;
  }
  for (std::size_t r = 0; r < words.size(); ++r) {
    for (const std::uint32_t word : words[r]) {
      answers[r].push_back(word);
      if ((word & rules::creased_bit) == 0) continue;
      std::uint32_t index = word & ~rules::creased_bit;
      do {
        answers[r].push_back(creases[index]);
      } while ((creases[index++] & rules::last_normal_bit) == 0);
    }
  }
  return answers;
}

void take_answers(const Answers& answers, const std::vector<std::uint32_t>& vertices, SmoothNormals& out) {
  auto next = answers.begin();
  for (const std::uint32_t vertex : vertices) {
    const std::uint32_t word = *next++;
    if ((word & rules::creased_bit) == 0) {
      out.vertices[vertex] = word;
      continue;
    }
    const auto list = next;
    next = std::find_if(list, answers.end(),
                        [](std::uint32_t normal) { return (normal & rules::last_normal_bit) != 0; }) +
           1;
    if (out.vertices[vertex] != rules::no_normal) continue;
    out.vertices[vertex] = rules::creased_bit | static_cast<std::uint32_t>(out.creases.size());
    out.creases.insert(out.creases.end(), list, next);
  }
}

}  // namespace

SmoothNormals compute_shared_normals(const World& world, const rules::MeshArrays& part) {
  const auto ranks = static_cast<std::uint32_t>(world.size());
  SmoothNormals out{Buffer<std::uint32_t>(part.positions.size), {}};
  std::ranges::fill(out.vertices, rules::no_normal);
  std::vector<std::uint8_t> round_of(part.positions.size);
  for (std::size_t v = 0; v < round_of.size(); ++v) {
    const rules::Vec3 p = part.positions[v];
    round_of[v] = static_cast<std::uint8_t>(is_finite(p) ? (hash_position(p) >> 56) % rounds : rounds);
  }
  for (std::uint32_t round = 0; round < rounds; ++round) {
    std::vector<std::vector<Question>> questions(ranks);
    std::vector<std::vector<std::uint32_t>> vertices(ranks);
    for (std::uint32_t t = 0; t < part.triangles.size; ++t) {
      const auto corners = std::bit_cast<std::array<std::uint32_t, 3>>(part.triangles[t]);
      for (std::uint32_t k = 0; k < 3; ++k) {
        if (round_of[corners[k]] != round) continue;
        const std::uint32_t home = (hash_position(part.positions[corners[k]]) >> 32) % ranks;
        questions[home].push_back({part.positions[corners[k]], wedge_at(part, t, k)});
        vertices[home].push_back(corners[k]);
      }
    }
    const std::vector<Answers> answers = world.exchange(answer(world.exchange(questions)));
    for (std::uint32_t r = 0; r < ranks; ++r) take_answers(answers[r], vertices[r], out);
  }
  return out;
}

}  // namespace rastrum::mpi
