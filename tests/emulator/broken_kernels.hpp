#pragma once

// Kernels with one fault each, and a few without, for the tests of the emulator itself.

namespace broken {

void fill(int* values);
void barrier_for_half(int* values);
void two_barriers(int* values);
void vote_for_half(int* values);
void vote_outside_own_mask(int* values);
void shuffle_from_absent_lane(int* values);
void read_fresh_shared_memory(int* values);
void note_the_order(int* values);
/// Without a barrier between writing and reading.
void pass_to_neighbour(int* values);
void read_apart(int* values);

}  // namespace broken
