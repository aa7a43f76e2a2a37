// The forms of the differentiable operations that are fast on a CPU.

#include <bit>
#include <numeric>

#include "device/host_loop.hpp"
#include "gradients/cpu/bin_sums.hpp"
#include "gradients/cpu/pixels.hpp"
#include "gradients/cpu/twins.hpp"
#include "raster/cpu/rasterizer.hpp"

namespace rastrum::gradients::cpu {
namespace {

/// Silhouettes are rare, so they are looked for in spans of so many pixels first.
constexpr uint32_t searched_pixels = 16;

bool has_silhouettes(const Blending& in, int64_t begin, int64_t end) {
  return std::reduce(in.silhouettes + 2 * std::max<int64_t>(begin, 0),
                     in.silhouettes + 2 * std::max<int64_t>(end, 0), none, std::bit_and()) >= 0;
}

void run_in_lanes(const BlendPixels& shared) {
  parallel_runs(shared.in.space.images.pixel_count(), grain::heavy_items, [&](int64_t begin, int64_t end) {
    const BlendPixels kernel = shared;
    const int64_t width = kernel.in.space.images.width, channels = kernel.in.channels;
    for (int64_t first = begin; first < end; first += searched_pixels) {
      const int64_t last = std::min(first + searched_pixels, end);
      if (has_silhouettes(kernel.in, first - 1, last) ||
          has_silhouettes(kernel.in, first - width, last - width)) {
        for (int64_t pixel = first; pixel < last; ++pixel) kernel(pixel, HostAtomics{});
      } else {
        for (int64_t i = first * channels; i < last * channels; ++i) kernel.to[i] = canonical(kernel.from[i]);
      }
    }
  });
}

void run_in_lanes(const CheckIndices& kernel) {
  parallel_runs(kernel.mesh.triangle_count, grain::light_items, [&](size_t begin, size_t end) {
    const auto last = static_cast<int32_t>(kernel.mesh.vertex_count) - 1;
    uint32_t signs = 0;
    for (size_t i = 3 * begin; i < 3 * end; ++i)
      signs |= kernel.mesh.indices[i] | (last - static_cast<uint32_t>(kernel.mesh.indices[i]));
    for (size_t triangle = begin; signs >> 31 != 0 && triangle < end; ++triangle)
      kernel(triangle, HostAtomics{});
  });
}

void bin_terms(const SilhouetteTerms& terms, const Band& band, uint32_t /*first_channel*/, TermWriter out) {
  const Images& images = terms.in.space.images;
  const auto add = [&](bool /*chosen*/, int32_t vertex, Vec3 values) {
    out.push({static_cast<uint32_t>(vertex), values});
  };
  const uint32_t top = band.view * images.height, end = (top + band.end_row) * images.width;
  for (uint32_t first = (top + band.first_row) * images.width; first < end; first += searched_pixels) {
    const uint32_t last = std::min(first + searched_pixels, end);
    if (!has_silhouettes(terms.in, first, last)) continue;
    for (uint32_t pixel = first; pixel < last; ++pixel) terms.add_pairs(pixel, add);
  }
}

using cpu::bin_terms, cpu::run_in_lanes;

class SimdForms {
 public:
  SimdForms(ComputeDevice& host, const Tuning& tuning) : host_(host), rasterizer_(tuning) {}

  template <class Kernel>
  void operator()(const ForEach<Kernel>& loop) {
    run_in_lanes(loop.kernel);
  }

  void operator()(const DrawRast& drawing) {
    rasterizer_.rasterize(drawing.to_list(host_, peeled_),
                          [&](const rastrum::cpu::KeyRect& tile) { resolve_tile(drawing, tile); });
  }

  void operator()(const FindTwins& find) { twin_finder_.find(find.triangles, find.twins); }

  /// Each term is worked out once, and kept for the thread that owns its vertex.
  void operator()(const SumVertexTerms& sum) {
    const Rows<float>& out = sum.out;
    const int vertex_bits =
        std::max<int>(std::bit_width(out.count / most_bins),
                      std::min<int>(cached_bits, std::bit_width(out.count / (16U * worker_count()))));
    const size_t bins = divide_up(out.count, size_t{1} << vertex_bits);
    assert(bins <= most_bins + 1);
    const int32_t bits = sum.bits();
    scratch_.resize(worker_count());
    const auto sum_all = [&](const auto& own) {
      for (Round round{0, 0}; round.first + round.count < out.channels;) {
        round = round_from(own, round.first + round.count);
        terms_.reset(bins);
        for_each_band(images_under(own), [&](const Band& band) {
          bin_terms(own, band, round.first, {&terms_.writer(), vertex_bits});
        });
        parallel_runs(out.count, size_t{1} << vertex_bits, [&](size_t begin, size_t end) {
          sum_bin(begin >> vertex_bits, begin, end, round, bits, out);
        });
      }
    };
    std::visit(sum_all, sum.terms);
  }

 private:
  static constexpr uint32_t most_bins = 1024;
  static constexpr int cached_bits = 11;  ///< the sums of 2 to this many vertices stay in a core's cache

  struct Scratch {
    std::vector<int32_t> scales;
    std::vector<uint64_t> totals;
  };

  void sum_bin(size_t bin, size_t begin, size_t end, Round round, int32_t bits, const Rows<float>& out) {
    assert(begin < end && end <= out.count && round.first + round.count <= out.channels);
    if (terms_.size(bin) == 0 && round.count == out.channels) {
      std::fill(out.values + begin * out.channels, out.values + end * out.channels, 0.0F);
      return;
    }
    Scratch& scratch = scratch_[worker_index()];
    scratch.scales.assign(4 * (end - begin), 0);
    scratch.totals.assign(4 * (end - begin), 0);
    const Sums sums{scratch.scales.data(), scratch.totals.data(), bits, false};
    add_terms_of_bin(
        {terms_, bin, static_cast<uint32_t>(begin), static_cast<uint32_t>(end - begin), round, sums});
    for (size_t vertex = begin; vertex < end; ++vertex) {
      for (uint32_t k = 0; k < round.count; ++k)
        out.values[vertex * out.channels + round.first + k] = sums.result(4 * (vertex - begin) + k);
    }
  }

  ComputeDevice& host_;
  rastrum::cpu::Rasterizer rasterizer_;
  DeviceArray<Key> peeled_{host_};
  BlockStore store_;
  TwinFinder twin_finder_{store_};
  BinnedRecords<Term> terms_{store_};
  std::vector<Scratch> scratch_;  ///< one for each thread
};

}  // namespace

}  // namespace rastrum::gradients::cpu

void rastrum::gradients::define_simd_operations(ComputeDevice& host, const Tuning& tuning) {
  host.define_all<ForEach<CheckIndices>, ForEach<ProjectVertices>, ForEach<InterpolateAttributes>,
                  ForEach<FindRastGradients>, ForEach<FindSilhouettes>, ForEach<BlendPixels>, DrawRast,
                  FindTwins, SumVertexTerms>(std::make_shared<cpu::SimdForms>(host, tuning));
}
