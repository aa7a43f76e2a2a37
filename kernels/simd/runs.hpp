#pragma once

// Neighbouring samples mostly show one triangle, so what depends on the triangle alone is worked out once for
// each run of them. Where a lane is one value, every sample is a run. runs-inl.hpp has the same for
// vectors.

#include "simd/scalar.hpp"

namespace rastrum::rules {

/// Which run each lane of a vector of samples belongs to.
struct RunIndex {};

/// The memory of a PerRun, for code that fills it one run at a time: a column for each word of its values.
struct WordColumns {
  void* words;
  size_t length;  ///< of a column

  template <class Word>
  void set(size_t column, size_t run, Word value) const {
    static_assert(sizeof value == sizeof(int32_t));
    __builtin_memcpy(static_cast<int32_t*>(words) + column * length + run, &value, sizeof value);
  }
};

/// The runs of equal values, none negative, in the lanes `own` of those of N vectors that have a bit in
/// `chosen`. Each other lane joins some run, so that whatever it looks up is there.
template <int N>
class Runs {
  static_assert(N == 1);

 public:
  template <class Value>
  RASTRUM_RULE Runs(uint32_t /*chosen*/, const Mask* /*own*/, const Value& value_at) : value_(value_at(0)) {}

  /// Calls `visit(j, values)` for each vector of runs.
  template <class Visit>
  RASTRUM_RULE void for_each(const Visit& visit) const {
    visit(0, value_);
  }

  /// The value of each run, and of every lane after them up to a whole vector.
  RASTRUM_RULE Array<int32_t> values() const { return {&value_, 1}; }

  /// For vector `i` of the samples.
  RASTRUM_RULE RunIndex operator[](int /*i*/) const { return {}; }
  RASTRUM_RULE Ints value(RunIndex /*index*/) const { return value_; }

 private:
  Ints value_;
};

/// A T for each of N vectors of samples. Where nothing is set, nothing may be read.
template <class T, int N>
class PerVector {
 public:
  RASTRUM_RULE T& operator[](int /*i*/) { return value_; }
  RASTRUM_RULE const T& operator[](int /*i*/) const { return value_; }

 private:
  T value_{};
};

/// A T for each run. All members of T are Floats or Ints.
template <class T, int N>
class PerRun {
 public:
  RASTRUM_RULE void set(int /*j*/, const T& value) { value_ = value; }
  RASTRUM_RULE T get(int /*j*/) const { return value_; }
  RASTRUM_RULE WordColumns columns() { return {&value_, 1}; }
  /// Spread over a vector of samples.
  RASTRUM_RULE T operator[](RunIndex /*index*/) const { return value_; }

 private:
  T value_{};
};

}  // namespace rastrum::rules
