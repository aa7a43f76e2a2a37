#include "shade/passes.hpp"

#include <algorithm>
#include <utility>

namespace rastrum {
namespace {

using rules::Key;

/// A copy of the list with only the draws that `is_wanted`.
template <class IsWanted>
DrawList with_draws(const DrawList& list, const IsWanted& is_wanted) {
  DrawList chosen = list;
  chosen.draws.clear();
  for (rules::View& view : chosen.views) {
    const std::span own = std::span(list.draws).subspan(view.first_draw, view.draw_count);
    view.first_draw = static_cast<std::uint32_t>(chosen.draws.size());
    std::ranges::copy_if(own, std::back_inserter(chosen.draws), is_wanted);
    view.draw_count = static_cast<std::uint32_t>(chosen.draws.size()) - view.first_draw;
  }
  return chosen;
}

class PassRunner {
 public:
  PassRunner(const Batch& batch, const PassSteps& steps)
      : batch_(batch),
        steps_(steps),
        keys_(borrow_keys(steps.pool, batch)),
        peeled_(batch.is_layered() ? borrow_keys(steps.pool, batch) : nullptr) {}

  void run(Pass pass, rules::Targets targets) {
    assert(pass.peeled == nullptr && !pass.continues && pass.sample < pass.sample_count);
    // Peel off the surfaces that are to be left out.
    for (int surface = 0; surface < batch_.peel; ++surface) {
      steps_.draw(batch_, pass, keys_.get());
      std::swap(keys_, peeled_);
      pass.peeled = peeled_.get();
    }
    // Only the colour is composited. The other layers show the nearest surface that is left.
    const bool has_color = targets.color != nullptr || targets.sums != nullptr;
    if (!batch_.composites || !has_color) return draw_and_resolve(pass, targets);
    const rules::Targets color{.color = std::exchange(targets.color, nullptr),
                               .sums = targets.sums,
                               .sample = targets.sample,
                               .sample_count = targets.sample_count};
    if (pass.layers != Layer::none && pass.layers != Layer::color) draw_and_resolve(pass, targets);
    composite(pass, color);
  }

 private:
  void draw_and_resolve(const Pass& pass, const rules::Targets& targets) {
    steps_.draw(batch_, pass, keys_.get());
    steps_.resolve(pass, targets, keys_.get());
  }

  /// What is opaque is drawn once. It then hides what is behind it in each layer of the rest.
  void composite(Pass pass, rules::Targets color) {
    const std::size_t pixels = batch_.pixel_count();
    const bool was_peeled = pass.peeled != nullptr;
    const auto opaque = borrow_keys(steps_.pool, batch_);
    const auto memory = steps_.pool.borrow(4 * pixels * sizeof(rules::Vec3));
    auto* vectors = static_cast<rules::Vec3*>(memory.get());
    const rules::Targets layer{.sample_count = 1, .light = vectors, .through = vectors + pixels};
    color.light = layer.light;
    color.through = layer.through;
    rules::Compositing state{color,
                             batch_.style.background,
                             pixels,
                             opaque.get(),
                             keys_.get(),
                             peeled_.get(),
                             vectors + 2 * pixels,
                             vectors + 3 * pixels,
                             true,
                             was_peeled,
                             batch_.has_groups};

    // Draw what is opaque, and then the rest from the front, until no pixel has light left to pass.
    DrawList solid = with_draws(batch_, [](const rules::Draw& draw) { return !draw.translucent; });
    DrawList translucent = with_draws(batch_, [](const rules::Draw& draw) { return draw.translucent; });
    // Clear texels would each cost a layer.
    solid.style.blend_cutoff = translucent.style.blend_cutoff = rules::least_through;
    steps_.draw(solid, pass, opaque.get());
    pass.peeled = peeled_.get();
    pass.continues = true;
    for (; steps_.composite(state); state.is_start = false) {
      steps_.draw(translucent, pass, keys_.get());
      steps_.resolve(pass, layer, keys_.get());
    }
  }

  const Batch& batch_;
  const PassSteps& steps_;
  std::shared_ptr<Key> keys_, peeled_;
};

}  // namespace

void draw_passes(const Batch& batch, const Output& output, rules::ColorSum* sums, const PassSteps& steps) {
  assert(!batch.passes.empty() && (sums != nullptr) == batch.is_supersampled());
  PassRunner runner(batch, steps);
  for (const Pass& pass : batch.passes) runner.run(pass, targets_of(pass, output, sums));
}

}  // namespace rastrum
