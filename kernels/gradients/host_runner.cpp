#include <utility>

#include "device/host_loop.hpp"
#include "gradients/runner.hpp"

namespace rastrum::gradients {
namespace {

class HostRunner final : public Runner {
 public:
  ComputeDevice& device() override { return host_workbench(); }
  void* stream() const override { return nullptr; }
  void run(const Sweep& kernel, uint32_t count) override { sweep_on_host(kernel, count); }
  int64_t* fault() override { return &fault_; }
  int64_t take_fault(bool /*wait*/) override { return std::exchange(fault_, no_fault); }

 private:
  int64_t fault_ = no_fault;
};

}  // namespace

std::unique_ptr<Runner> make_host_runner() { return std::make_unique<HostRunner>(); }

}  // namespace rastrum::gradients
