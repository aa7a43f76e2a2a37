#pragma once

// Thrust includes this wherever a toolkit is installed. It gets the emulator's runtime instead.
#include <cuda_runtime.h>
