#pragma once

// The kernels whose rules are written over lanes, with a vector of vertices or pixels at a time.

#include "device/bins.hpp"
#include "gradients/operations.hpp"
#include "raster/cpu/tile.hpp"

namespace rastrum::gradients::cpu {

/// Some rows of one view.
struct Band {
  uint32_t view;
  int32_t first_row, end_row;
};

/// In parallel.
void for_each_band(const Images& images, const std::function<void(const Band&)>& visit);

/// ResolveRast, for the keys of one tile.
void resolve_tile(const DrawRast& drawing, const rastrum::cpu::KeyRect& tile);

void run_in_lanes(const ProjectVertices& kernel);
void run_in_lanes(const InterpolateAttributes& kernel);
void run_in_lanes(const FindRastGradients& kernel);
void run_in_lanes(const FindSilhouettes& kernel);

struct Term {
  uint32_t vertex;
  Vec3 values;
};

struct TermWriter {
  BinnedRecords<Term>::Writer* bins;
  int vertex_bits;  ///< a bin has 2 to this many vertices

  void push(const Term& term) const { bins->push(term.vertex >> vertex_bits, term); }
};

void bin_terms(const PositionTerms& terms, const Band& band, uint32_t first_channel, TermWriter out);
void bin_terms(const AttributeTerms& terms, const Band& band, uint32_t first_channel, TermWriter out);

}  // namespace rastrum::gradients::cpu
