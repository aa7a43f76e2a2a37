#include "shade/batch.hpp"

namespace rastrum {

Output Output::from_pixel(std::size_t first) const {
  Output rest = *this;
  for (std::size_t i = 0; i < layer_count; ++i) {
    if (layers[i])
      rest.layers[i] = {layers[i], static_cast<std::byte*>(layers[i].get()) + first * layer_pixel_bytes[i]};
  }
  return rest;
}

Output borrow_layers(BufferPool& pool, Layer layers, std::size_t pixels) {
  Output output;
  for (std::size_t i = 0; i < layer_count; ++i) {
    if (has(layers, layer_at(i))) output.layers[i] = pool.borrow(pixels * layer_pixel_bytes[i]);
  }
  return output;
}

Output borrow_output(BufferPool& pool, const Batch& batch, Memory where) {
  return where == batch.memory && !batch.destination.empty()
             ? batch.destination
             : borrow_layers(pool, batch.layers, batch.pixel_count());
}

std::shared_ptr<rules::ColorSum> borrow_sums(BufferPool& pool, const Batch& batch) {
  if (!batch.is_supersampled()) return nullptr;
  return std::static_pointer_cast<rules::ColorSum>(
      pool.borrow(batch.pixel_count() * sizeof(rules::ColorSum)));
}

rules::Targets targets_of(const Pass& pass, const Output& output, rules::ColorSum* sums) {
  rules::Targets targets{.sums = pass.sample_count > 1 ? sums : nullptr,
                         .sample = pass.sample,
                         .sample_count = pass.sample_count};
  for_each_layer([&]<class Pixel, class Written>(const LayerRow<Pixel, Written>& row) {
    if (has(pass.layers, row.flag))
      targets.*row.target = static_cast<Written*>(output.layers[index_of(row.flag)].get());
  });
  return targets;
}

}  // namespace rastrum
