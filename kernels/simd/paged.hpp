#pragma once

// Demand paging in software, for arrays that do not fit a GPU. device/cuda/page_cache.hpp is the host's side.
//
// A *paged address* is no address of any memory. Above its offset within a page, it holds the address of that
// page's entry in a table. Entries are consecutive, so adding to a paged address works as it does for any
// pointer, and code that reads through locate() needs no other state. A page that is missing is asked for,
// the kernel goes on without it, and the host runs the kernel again once the page is there.

#include "simd/scalar.hpp"

namespace rastrum::rules {

inline constexpr int page_bits = 14;
inline constexpr uint64_t page_bytes = uint64_t{1} << page_bits;
inline constexpr uint64_t paged_bit = uint64_t{1} << 62;

/// An entry holds the address of its page; or, with these flags, that of the PageFaults to report to.
inline constexpr uint64_t page_absent = 1, page_requested = 2;

/// What kernels have missed. The requests follow it in memory, each as the address of an entry.
struct PageFaults {
  uint32_t missed;  ///< not 0 once any thread has missed a page, whether or not it was the one to ask
  uint32_t count;   ///< of requests, which may pass their room
  uint64_t room;
};

/// The paged address of the first byte of an entry's page.
inline uint64_t paged_address(const uint64_t* entry) {
  return paged_bit | reinterpret_cast<uint64_t>(entry) / sizeof *entry << page_bits;
}

RASTRUM_RULE bool is_paged(const void* address) {
  return (reinterpret_cast<uint64_t>(address) & paged_bit) != 0;
}

/// `state` is what the entry held. Only kernels come here, and the emulator runs their threads one at a time.
RASTRUM_RULE void request_page(uint64_t* entry, uint64_t state) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  auto* faults = reinterpret_cast<PageFaults*>(state & ~(page_absent | page_requested));
  *static_cast<volatile uint32_t*>(&faults->missed) = 1;
  if ((state & page_requested) != 0) return;
#ifdef __CUDA_ARCH__
  if (atomicExch(reinterpret_cast<unsigned long long*>(entry), state | page_requested) != state) return;
  const uint32_t place = atomicAdd(&faults->count, 1U);
#else
  *entry = state | page_requested;
  const uint32_t place = faults->count++;
#endif
  if (place < faults->room) {
    reinterpret_cast<uint64_t*>(faults + 1)[place] = reinterpret_cast<uint64_t>(entry);
  } else {
    *entry = state;  // a later run asks again
  }
}

/// Where an address, paged or not, can be read; or null if its page is missing. A page is followed by a copy
/// of the start of the next, so the whole record that begins at the address is there.
template <class T>
RASTRUM_RULE const T* locate(const T* address) {
  if (!is_paged(address)) [[likely]]
    return address;
  const auto bits = reinterpret_cast<uint64_t>(address);
  // NOLINTBEGIN(performance-no-int-to-ptr)
  auto* entry = reinterpret_cast<uint64_t*>(((bits - paged_bit) >> page_bits) * sizeof(uint64_t));
  const uint64_t state = *entry;
  if ((state & page_absent) == 0) return reinterpret_cast<const T*>(state + bits % page_bytes);
  // NOLINTEND(performance-no-int-to-ptr)
  request_page(entry, state);
  return nullptr;
}

/// The value at an address, paged or not; or zeros if its page is missing.
template <class T>
RASTRUM_RULE T load_paged(const T* address) {
  const T* found = locate(address);
  return !is_paged(address) || found != nullptr ? *found : T{};
}

}  // namespace rastrum::rules
