#include "lift/reducers.hpp"

#include <cstring>
#include <numeric>

#include "device/parallel.hpp"

namespace rastrum {
namespace {

[[noreturn]] void refuse_state() {
  throw InvalidArgument("the partial result is cut short, or of another scene");
}

/// A record for each site: its weight, and then its channels.
template <class Number, class Add, class Merge>
class RecordReducer final : public Reducer {
 public:
  RecordReducer(ComputeDevice& device, std::uint32_t sites, int channels)
      : device_(device), sites_(sites), channels_(channels) {
    records_.filled(numbers(), 0);
  }

  void add(rules::LiftView view, rules::LooseRuns::Counts loose, std::uint64_t /*most_pixels*/) override {
    if (loose.runs != 0)
      view.loose_sums = loose_sums_.filled(std::size_t{loose.large_sites} * (channels_ + 1), 0);
    for (const bool measuring : {true, false})
      device_.for_each(loose.runs, rules::SumLooseRuns{view, measuring});
    device_.for_each(sites_, Add{view, records_.data()});
  }

  void append_state(std::vector<std::byte>& bytes) const override {
    const std::size_t before = bytes.size();
    bytes.resize(before + numbers() * sizeof(Number));
    device_.download(bytes.data() + before, records_.data(), bytes.size() - before);
  }

  void merge(std::span<const std::byte> state) override {
    if (state.size() != numbers() * sizeof(Number)) refuse_state();
    BudgetedArray<Number> others(device_);
    device_.upload(others.reserve(numbers()), state.data(), state.size());
    device_.for_each(sites_, Merge{others.data(), records_.data(), channels_});
  }

  void report(std::span<const std::uint32_t> elements, LiftResult& result) const override {
    const std::size_t each = channels_ + 1, step = (std::size_t{1} << 22) / each + 1;
    std::vector<Number> room;
    for (std::size_t first = 0; first < sites_; first += step) {
      const std::span<const Number> part =
          records_.read(first * each, std::min(step, sites_ - first) * each, room);
      parallel_runs(part.size() / each, grain::heavy_items, [&](std::size_t begin, std::size_t end) {
        for (std::size_t i = begin; i < end; ++i)
          report_site(part.subspan(i * each, each), elements[first + i], result);
      });
    }
  }

 private:
  std::size_t numbers() const { return std::size_t{sites_} * (channels_ + 1); }

  void report_site(std::span<const float> record, std::size_t element, LiftResult& result) const {
    result.weights[element] = record[0];
    std::ranges::copy(record.subspan(1), &result.values[element * channels_]);
  }

  void report_site(std::span<const rules::PackedSum> record, std::size_t element, LiftResult& result) const {
    const double weight = rules::RunningSum(record[0]).value();
    result.weights[element] = static_cast<float>(weight);
    for (int c = 0; c < channels_ && result.weights[element] > 0; ++c)
      result.values[element * channels_ + c] =
          static_cast<float>(rules::RunningSum(record[1 + c]).value() / weight);
  }

  ComputeDevice& device_;
  std::uint32_t sites_;
  int channels_;
  BudgetedArray<Number> records_{device_};
  DeviceArray<rules::SharedSum> loose_sums_{device_};
};

/// Its memory follows the pairs of a site and a label that have a vote.
class VoteReducer final : public Reducer {
  using Vote = rules::Vote;
  static constexpr std::size_t counter_words =
      std::size_t{rules::VoteTable::counters} * rules::VoteTable::counter_step;

 public:
  VoteReducer(ComputeDevice& device, std::uint32_t sites, std::uint32_t step)
      : device_(device), sites_(sites), step_(step) {
    counts_.filled(counter_words, 0);
  }

  void add(rules::LiftView view, rules::LooseRuns::Counts loose, std::uint64_t most_pixels) override {
    // Few pixels make a new pair. Where room for all would be large, a rehearsal counts them.
    if (most_pixels > std::uint64_t{4} * step_ && !has_room_for(most_pixels)) {
      rules::VoteTable rehearsal = with_room_for(0);
      rehearsal.counts = new_counts_.filled(counter_words, 0);
      rehearsal.is_rehearsal = true;
      device_.for_each(sites_ + loose.runs, rules::CastVotes{view, rehearsal, sites_});
      most_pixels = sum_of(new_counts_);
    }
    const rules::VoteTable table = with_room_for(most_pixels);
    // One launch, so that a failure casts no vote at all.
    device_.for_each(sites_ + loose.runs, rules::CastVotes{view, table, sites_});
  }

  void append_state(std::vector<std::byte>& bytes) const override {
    for_each_vote([&](const Vote& vote) {
      const auto own = std::as_bytes(std::span(&vote, 1));
      bytes.insert(bytes.end(), own.begin(), own.end());
    });
  }

  void merge(std::span<const std::byte> state) override {
    if (state.size() % sizeof(Vote) != 0) refuse_state();
    std::vector<Vote> votes(state.size() / sizeof(Vote));
    if (votes.empty()) return;
    std::memcpy(votes.data(), state.data(), state.size());
    if (std::ranges::any_of(votes, [&](const Vote& vote) { return site_of(vote) >= sites_; })) refuse_state();
    const rules::VoteTable table = with_room_for(votes.size());
    BudgetedArray<Vote> others(device_);
    device_.for_each(static_cast<std::uint32_t>(votes.size()), rules::MergeVotes{others.share(votes), table});
    device_.wait();
  }

  void report(std::span<const std::uint32_t> elements, LiftResult& result) const override {
    struct Tally {
      std::uint64_t most, total;
    };
    // Many sites are tallied in four parts, for the memory's sake.
    const std::size_t part = std::max<std::size_t>(step_, sites_ / 4 + 1);
    std::vector<Tally> tallies;
    for (std::size_t first = 0; first < sites_; first += part) {
      tallies.assign(std::min(part, sites_ - first), {});
      for_each_vote([&](const Vote& vote) {
        if (site_of(vote) - first >= tallies.size()) return;
        Tally& tally = tallies[site_of(vote) - first];
        std::int32_t& winner = result.labels[elements[site_of(vote)]];
        const auto label = static_cast<std::int32_t>(vote.key);
        tally.total += vote.votes;
        if (vote.votes < tally.most || (vote.votes == tally.most && label > winner)) return;
        tally.most = vote.votes;
        winner = label;
      });
      for (std::size_t i = 0; i < tallies.size(); ++i)
        result.weights[elements[first + i]] =
            static_cast<float>(static_cast<double>(tallies[i].total) / Vote::one_pixel);
    }
  }

 private:
  static std::size_t site_of(const Vote& vote) { return (vote.key >> 32) - 1; }

  template <class Visit>
  void for_each_vote(const Visit& visit) const {
    constexpr std::size_t step = 1 << 22;
    std::vector<Vote> room;
    for (std::size_t first = 0; first < capacity_; first += step) {
      for (const Vote& vote : entries_.read(first, std::min(step, capacity_ - first), room)) {
        if (vote.key != 0) visit(vote);
      }
    }
  }

  static std::uint64_t sum_of(const DeviceArray<std::uint32_t>& counters) {
    std::vector<std::uint32_t> room;
    const auto counts = counters.read(0, counter_words, room);
    return std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
  }

  /// It stays at most seven eighths full, even if each of `more` is a new pair.
  bool has_room_for(std::uint64_t more) const {
    return (sum_of(counts_) + more) * 8 < std::uint64_t{capacity_} * 7;
  }

  rules::VoteTable with_room_for(std::uint64_t more) {
    if (!has_room_for(more)) grow((sum_of(counts_) + more) * 3 / 2 + 64);
    return {entries_.data(), capacity_, counts_.data()};
  }

  void grow(std::uint64_t capacity) {
    if (capacity > UINT32_MAX)
      throw LimitError("a vote can hold about 2 billion pairs of an element and a label");
    BudgetedArray<Vote> entries(device_);
    BudgetedArray<std::uint32_t> counts(device_);
    const rules::VoteTable table{entries.filled(capacity, 0), static_cast<std::uint32_t>(capacity),
                                 counts.filled(counter_words, 0)};
    device_.for_each(capacity_, rules::MergeVotes{entries_.data(), table});
    entries_ = std::move(entries);
    counts_ = std::move(counts);
    capacity_ = table.capacity;
  }

  ComputeDevice& device_;
  std::uint32_t sites_, step_, capacity_ = 0;
  BudgetedArray<Vote> entries_{device_};
  BudgetedArray<std::uint32_t> counts_{device_}, new_counts_{device_};
};

}  // namespace

std::unique_ptr<Reducer> make_reducer(Reduce reduce, ComputeDevice& device, std::uint32_t sites, int channels,
                                      std::uint32_t step) {
  if (reduce == Reduce::vote) return std::make_unique<VoteReducer>(device, sites, step);
  if (reduce == Reduce::best)
    return std::make_unique<RecordReducer<float, rules::KeepBest, rules::MergeBest>>(device, sites, channels);
  return std::make_unique<RecordReducer<rules::PackedSum, rules::AddToMeans, rules::MergeMeans>>(
      device, sites, channels);
}

}  // namespace rastrum
