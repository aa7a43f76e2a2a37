#include "device/cuda/timeline.hpp"

#include <nvtx3/nvToolsExt.h>

#include <algorithm>

namespace rastrum::cuda {

Range::Range(const char* name) { nvtxRangePushA(name); }

Range::~Range() { nvtxRangePop(); }

Event Timeline::mark(cudaStream_t stream) const {
  if (!timed_) return nullptr;
  Event event = make_event(true);
  check(cudaEventRecord(event.get(), stream), "recording an event");
  return event;
}

void Timeline::report(std::vector<StageTime>& times) const {
  for (const Span& span : spans_) {
    float milliseconds = 0;
    check(cudaEventElapsedTime(&milliseconds, span.start.get(), span.stop.get()), "reading a stage's time");
    auto total = std::ranges::find(times, span.name, &StageTime::name);
    if (total == times.end()) total = times.insert(total, {span.name, 0});
    total->milliseconds += milliseconds;
  }
}

}  // namespace rastrum::cuda
