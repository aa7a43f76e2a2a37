#pragma once

// A step of an optimisation that goes through every differentiable operation, for the self-test.

#include <vector>

#include "ops/factory.hpp"

namespace rastrum {

/// Arrays on a context's device, which last as long as this does.
class TestArrays {
 public:
  explicit TestArrays(ops::Context& context) : context_(context) {}

  template <class T = float>
  ops::Tensor<T> make(const std::vector<std::int64_t>& shape) {
    memory_.push_back(context_.allocate(length_of(shape) * sizeof(T)));
    return {static_cast<T*>(memory_.back().get()), shape};
  }

  template <class T>
  ops::Tensor<T> copy(const std::vector<T>& values, const std::vector<std::int64_t>& shape) {
    ops::Tensor<T> array = make<T>(shape);
    context_.upload(array.data, values.data(), values.size() * sizeof(T));
    return array;
  }

  /// From -1 to 1.
  ops::Output noise(const std::vector<std::int64_t>& shape);

  std::vector<float> read(const ops::Input& array) const;

 private:
  static std::size_t length_of(const std::vector<std::int64_t>& shape);

  ops::Context& context_;
  std::vector<std::shared_ptr<void>> memory_;
  std::uint32_t state_ = 1;
};

/// Gets the function that makes all of a step's calls, which may be repeated.
using RunCalls = std::function<void(const std::function<void()>&)>;

/// All its results and gradients, one after another. The same on every device.
std::vector<float> run_test_step(ops::Context& context, const RunCalls& run_calls = {});

}  // namespace rastrum
