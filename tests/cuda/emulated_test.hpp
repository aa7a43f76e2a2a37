#pragma once

#include <gtest/gtest.h>

#include "emulator.hpp"

namespace rastrum {

/// Leaves the emulator as it found it, and fails if anything of a device has not been released.
class EmulatedTest : public testing::Test {
 protected:
  void TearDown() override {
    emulator::configure({});
    EXPECT_EQ(emulator::live_resources(), 0);
  }
};

}  // namespace rastrum
