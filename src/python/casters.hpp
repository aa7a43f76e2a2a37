#pragma once

// Between Python and the library's small values. rastrum/_arguments.py has checked shapes and types already.

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <bit>

#include "rastrum/rastrum.hpp"

namespace nanobind::detail {

/// A T is a flat sequence of N numbers; a matrix goes column by column.
template <class T, class Number, std::size_t N>
struct FlatCaster {
  using Flat = std::array<Number, N>;
  NB_TYPE_CASTER(T, make_caster<Flat>::Name)

  template <class Flags>
  bool from_python(handle source, Flags flags, cleanup_list* cleanup) noexcept {
    make_caster<Flat> flat;
    if (!flat.from_python(source, flags, cleanup)) return false;
    value = std::bit_cast<T>(flat.value);
    return true;
  }

  static handle from_cpp(const T& source, rv_policy policy, cleanup_list* cleanup) noexcept {
    return make_caster<Flat>::from_cpp(std::bit_cast<Flat>(source), policy, cleanup);
  }
};

template <glm::length_t N, class Number>
struct type_caster<glm::vec<N, Number>> : FlatCaster<glm::vec<N, Number>, Number, N> {};
template <glm::length_t C, glm::length_t R, class Number>
struct type_caster<glm::mat<C, R, Number>> : FlatCaster<glm::mat<C, R, Number>, Number, std::size_t{C} * R> {
};
template <>
struct type_caster<rastrum::Size> : FlatCaster<rastrum::Size, int, 2> {};
template <>
struct type_caster<rastrum::Color> : FlatCaster<rastrum::Color, std::uint8_t, 4> {};
template <>
struct type_caster<rastrum::ops::Range> : FlatCaster<rastrum::ops::Range, std::int32_t, 2> {};
template <>
struct type_caster<rastrum::Bounds> : FlatCaster<rastrum::Bounds, double, 6> {};
template <>
struct type_caster<rastrum::Intrinsics> : FlatCaster<rastrum::Intrinsics, double, 6> {};

}  // namespace nanobind::detail

namespace rastrum::python {

namespace nb = nanobind;

template <class T, class Number>
constexpr std::size_t numbers_in = sizeof(T) /
                                   sizeof(Number);  // NOLINT(bugprone-sizeof-expression): may be 1

inline std::uint8_t first_channel(Color color) { return color.r; }
template <glm::length_t N>
float first_channel(glm::vec<N, float> vector) {
  return vector.x;
}
template <class Number>
Number first_channel(Number number) {
  return number;
}

/// The type of the numbers in a pixel.
template <class Pixel>
using ChannelOf = decltype(first_channel(Pixel{}));

template <class Number>
using Input = nb::ndarray<const Number, nb::c_contig, nb::device::cpu>;

/// An array's numbers, taken some at a time.
template <class T, class Number>
std::span<const T> span_of(const Input<Number>& array) {
  return {reinterpret_cast<const T*>(array.data()), array.nbytes() / sizeof(T)};
}

/// Refers to the array, which must outlive it.
template <class T, class Number>
Image<T> image_of(const Input<Number>& array) {
  if (array.ndim() < 2 || array.nbytes() != array.shape(0) * array.shape(1) * sizeof(T))
    throw InvalidArgument("the array is no image of this layer");
  auto* pixels = const_cast<T*>(span_of<T>(array).data());
  return {{static_cast<int>(array.shape(1)), static_cast<int>(array.shape(0))},
          {std::shared_ptr<T>(), pixels}};
}

/// Lets other Python threads run meanwhile.
template <class Work>
auto without_gil(const Work& work) {
  const nb::gil_scoped_release release;
  return work();
}

/// A path in a message need not be UTF-8.
inline nb::str to_str(std::string_view text) {
  return nb::steal<nb::str>(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "backslashreplace"));
}

inline std::vector<nb::str> to_strs(const std::vector<std::string>& texts) {
  std::vector<nb::str> all(texts.size());
  std::ranges::transform(texts, all.begin(), to_str);
  return all;
}

/// A capsule that keeps `value` alive.
template <class T>
nb::capsule keep(T value) {
  return {new T(std::move(value)), [](void* kept) noexcept { delete static_cast<T*>(kept); }};
}

/// A NumPy array of `columns` numbers a row that takes over `values`.
template <class Number, class T>
nb::ndarray<nb::numpy, Number> to_array(std::vector<T> values, std::size_t columns) {
  void* data = values.data();
  const std::size_t rows = values.size() * sizeof(T) / sizeof(Number) / columns;
  return {data, {rows, columns}, keep(std::move(values))};
}

/// The sides of an image as an array. With `views`, it holds so many, one below the other.
template <class T>
std::vector<std::size_t> shape_of(const Image<T>& image, std::optional<std::size_t> views = {}) {
  std::vector<std::size_t> shape{image.height() / views.value_or(1), static_cast<std::size_t>(image.width())};
  if (views) shape.insert(shape.begin(), *views);
  if (constexpr std::size_t channels = numbers_in<T, ChannelOf<T>>; channels > 1) shape.push_back(channels);
  return shape;
}

/// An image in host memory as a NumPy array, without a copy.
template <class T>
nb::object export_image(const Image<T>& image, std::optional<std::size_t> views = {}) {
  const std::vector<std::size_t> shape = shape_of(image, views);
  return nb::cast(
      nb::ndarray<nb::numpy, ChannelOf<T>>(image.data(), shape.size(), shape.data(), keep(image)));
}

void bind_cameras(nb::module_& module);
void bind_scenes(nb::module_& module);
void bind_renderer(nb::module_& module);
void bind_lift(nb::module_& module);
void bind_ops(nb::module_& module);

}  // namespace rastrum::python
