#pragma once

// The three ways to join views. None depends on their order, so each can also take in what was joined
// elsewhere.

#include "lift/view.hpp"

namespace rastrum::rules {

RASTRUM_RULE void add_to(PackedSum& stored, double term) {
  RunningSum sum(stored);
  sum.add(term);
  stored = sum.packed();
}

/// A site has a sum for its weight, and then one for each channel.
struct AddToMeans {
  LiftView view;
  PackedSum* sums;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t site, Atomics /*atomics*/) const {
    if (!view.shows(site)) return;
    const int32_t channels = view.picture.channels;
    PackedSum* own = sums + static_cast<size_t>(site) * (channels + 1);
    for (int32_t first = 0; first < channels; first += LiftView::group) {
      const LiftView::Sums part = view.sums_of(site, first);
      if (first == 0) add_to(own[0], part.weight);
      for (int32_t c = 0; c < LiftView::group; ++c) {
        if (first + c < channels) add_to(own[1 + first + c], part.values[c]);
      }
    }
  }
};

struct MergeMeans {
  const PackedSum* others;
  PackedSum* sums;
  int32_t channels;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t site, Atomics /*atomics*/) const {
    for (size_t i = static_cast<size_t>(site) * (channels + 1), end = i + channels + 1; i < end; ++i) {
      RunningSum sum(sums[i]);
      sum.add(RunningSum(others[i]));
      sums[i] = sum.packed();
    }
  }
};

/// A site's record is its weight and then its channels. Of two records, the one that is greater in the first
/// number in which they differ is kept.
class BestRecord {
 public:
  RASTRUM_RULE explicit BestRecord(float* record) : next_(record) {}

  /// Takes the challenger's numbers in order. Returns false once it has lost.
  RASTRUM_RULE bool offer(float value) {
    value += 0.0F;  // so that there is only one zero
    if (!has_won_ && value < *next_) return false;
    has_won_ = has_won_ || value > *next_;
    *next_++ = value;
    return true;
  }

 private:
  float* next_;
  bool has_won_ = false;
};

struct KeepBest {
  LiftView view;
  float* records;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t site, Atomics /*atomics*/) const {
    if (!view.shows(site)) return;
    const int32_t channels = view.picture.channels;
    BestRecord best(records + static_cast<size_t>(site) * (channels + 1));
    for (int32_t first = 0; first < channels; first += LiftView::group) {
      const LiftView::Sums part = view.sums_of(site, first);
      if (first == 0 && !(narrow(part.weight) > 0 && best.offer(narrow(part.weight)))) return;
      for (int32_t c = 0; c < LiftView::group; ++c) {
        if (first + c < channels && !best.offer(narrow(part.values[c] / part.weight))) return;
      }
    }
  }
};

struct MergeBest {
  const float* others;
  float* records;
  int32_t channels;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t site, Atomics /*atomics*/) const {
    const size_t first = static_cast<size_t>(site) * (channels + 1);
    BestRecord best(records + first);
    for (int32_t i = 0; i <= channels && best.offer(others[first + i]);) ++i;
  }
};

/// The votes of one site for one label. All zeros are a free entry.
struct Vote {
  static constexpr double one_pixel = 0x1p24;

  uint64_t key;  ///< the site plus 1 above, the label below
  uint64_t votes;
};

/// A hash table with linear probing, which the host keeps from filling up.
struct VoteTable {
  /// Entries are counted in many places, each on its own cache line, so that threads do not meet there.
  static constexpr uint32_t counters = 64, counter_step = 16;

  Vote* entries;
  uint32_t capacity;
  uint32_t* counts;
  bool is_rehearsal =
      false;  ///< then a vote changes no entry, and is only counted if it would need a new one

  /// Unless `is_shared`, no other thread may cast the same site and label at the same time.
  template <class Atomics>
  RASTRUM_RULE void cast(const Vote& vote, Atomics atomics, bool is_shared = false) const {
    // Eight neighbouring sites with one label stay side by side, and so share their cache misses.
    const uint64_t group = (vote.key >> 35) << 32 | (vote.key & 0xFFFFFFFF),
                   hash = (group ^ group >> 32) * 0x9E3779B97F4A7C15U >> 32;
    for (auto slot = static_cast<uint32_t>((hash * (capacity - 8) >> 32) + (vote.key >> 32 & 7));;
         slot = slot + 1 == capacity ? 0 : slot + 1) {
      const uint64_t held = is_rehearsal ? entries[slot].key : atomics.claim(&entries[slot].key, vote.key);
      if (held == 0) atomics.add(&counts[(vote.key >> 46) % counters * counter_step], 1U);
      if (held != 0 && held != vote.key) continue;
      if (!is_rehearsal)
        is_shared ? atomics.add(&entries[slot].votes, vote.votes) : entries[slot].votes += vote.votes;
      return;
    }
  }
};

/// For each site, and then for each loose run.
struct CastVotes {
  LiftView view;
  VoteTable table;
  uint32_t site_count;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t index, Atomics atomics) const {
    const bool is_loose = index >= site_count;
    const uint32_t loose_run = is_loose ? view.loose.runs[index - site_count] : no_run,
                   site = is_loose ? view.runs[loose_run].next : index;
    if (!view.shows(site)) return;
    const bool is_shared = view.loose.is_large(site);
    Vote open{};
    const auto add_pixel = [&](int64_t offset, float weight) {
      const double label = view.picture.at(offset, 0);
      if (label < 0) return;
      const uint64_t key = (uint64_t{site} + 1) << 32 | static_cast<uint32_t>(label);
      if (key != open.key) {
        if (open.key != 0) table.cast(open, atomics, is_shared);
        open = {key, 0};
      }
      open.votes += static_cast<uint64_t>(clamp(weight * Vote::one_pixel, 1.0, 0x1p48));
    };
    if (view.owns_pixels(site)) {
      for (uint32_t run = is_loose ? loose_run : view.first_runs[site]; run != no_run;
           run = is_loose ? no_run : view.runs[run].next)
        view.for_each_in_run(run, add_pixel);
    } else {
      view.for_each_tap(site, add_pixel);
    }
    if (open.key != 0) table.cast(open, atomics, is_shared);
  }
};

/// No two of `others` have the same key.
struct MergeVotes {
  const Vote* others;
  VoteTable table;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t index, Atomics atomics) const {
    if (others[index].key != 0) table.cast(others[index], atomics);
  }
};

}  // namespace rastrum::rules
