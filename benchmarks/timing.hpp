#pragma once

#include <algorithm>
#include <chrono>
#include <functional>
#include <vector>

namespace rastrum::benchmark {

inline double milliseconds_of(const std::function<void()>& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now() - start).count();
}

inline double median(std::vector<double> values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

/// The median time of each contender. They take turns, so that a machine whose speed drifts favours none;
/// each turn starts with a call that is not timed, so that each meets a cache warmed by itself.
inline std::vector<double> race(const std::vector<std::function<void()>>& contenders) {
  constexpr int rounds = 5;
  constexpr double turn_ms = 150, too_slow_to_repeat_ms = 3000;
  std::vector<std::vector<double>> times(contenders.size());
  for (int round = 0; round < rounds; ++round) {
    for (std::size_t i = 0; i < contenders.size(); ++i) {
      if (round > 0 && times[i][0] > too_slow_to_repeat_ms) continue;
      double spent = milliseconds_of(contenders[i]);
      if (spent > too_slow_to_repeat_ms) times[i].push_back(spent);
      for (bool first = spent <= too_slow_to_repeat_ms; first || spent < turn_ms; first = false) {
        spent += times[i].emplace_back(milliseconds_of(contenders[i]));
      }
    }
  }
  std::vector<double> medians(times.size());
  std::ranges::transform(times, medians.begin(), median);
  return medians;
}

}  // namespace rastrum::benchmark
