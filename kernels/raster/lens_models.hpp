#pragma once

// The table of lens models. It is a switch, so that the compiler names an enumerator that lacks its row.

#include <optional>

#include "raster/rules/lens.hpp"
#include "rastrum/camera.hpp"

namespace rastrum {

struct LensModelRow {
  const char* name;  ///< in Python
  rules::Mapping mapping;
};

/// None for a value that is no LensModel.
constexpr std::optional<LensModelRow> row_of(LensModel model) {
  switch (model) {
    case LensModel::perspective:
      return {{"perspective", rules::Mapping::perspective}};
    case LensModel::fisheye:
      return {{"fisheye", rules::Mapping::fisheye}};
    case LensModel::fov:
      return {{"fov", rules::Mapping::fov}};
    case LensModel::equirectangular:
      return {{"equirectangular", rules::Mapping::equirectangular}};
    case LensModel::division:
      return {{"division", rules::Mapping::division}};
    case LensModel::unified:
      return {{"unified", rules::Mapping::unified}};
    case LensModel::equisolid:
      return {{"equisolid", rules::Mapping::equisolid}};
  }
  return std::nullopt;
}

/// Calls `visit` with each model and its row.
template <class Visit>
void for_each_lens_model(const Visit& visit) {
  for (int i = 0; row_of(static_cast<LensModel>(i)); ++i)
    visit(static_cast<LensModel>(i), *row_of(static_cast<LensModel>(i)));
}

}  // namespace rastrum
