#include "backends/backend.hpp"

namespace rastrum {

std::unique_ptr<Pending> deferred(std::function<Output()> draw) {
  class Deferred final : public Pending {
   public:
    explicit Deferred(std::function<Output()> work) : work_(std::move(work)) {}
    Output finish() override { return work_(); }

   private:
    std::function<Output()> work_;
  };
  return std::make_unique<Deferred>(std::move(draw));
}

}  // namespace rastrum
