#pragma once

// Where an image's samples lie, with and without a lens.

#include "device/compute_device.hpp"
#include "raster/sample_tables.hpp"
#include "rastrum/image.hpp"

namespace rastrum {

/// Pixel centres.
Samples pixel_samples(const Region& region);

/// Pixel centres sent back through a lens onto an undistorted screen, and snapped. A `pool` spares each
/// new lens the page faults of its tables.
Samples lens_samples(const Region& region, const rules::Optics& optics, BufferPool* pool = nullptr);

/// The last step of that: sets the grid's extents, from the box around the centres that have a ray.
void bound_lens_samples(Samples& samples, const rules::Box& centers);

/// Screen positions around the whole image and `margin` more pixels on each side.
rules::Box window_of(const Samples& samples, int margin);

/// The same centres in host memory. If they were made on a device, the first call makes them again.
/// Threads may ask at the same time.
const Samples& on_host(const Samples& samples);

/// Chooses the cells of a lens's samples: hardly more than `most_cells`, by default three to a sample.
void lay_out_cells(Samples& samples, std::optional<std::size_t> most_cells = {});

/// Lays out the cells of samples that are in host memory, and fills them.
void sort_into_cells(ComputeDevice& host, Samples& samples);

/// Screen positions around the centres of some pixels. It holds none if they have no ray.
rules::Box extent_of_pixels(const Samples& samples, const rules::Box& pixels);

/// A bit for each face that has the centre of one of these pixels.
std::uint32_t cube_faces_of_pixels(const Samples& samples, const rules::Box& pixels);

}  // namespace rastrum
