#pragma once

// Included before all else where Thrust is used: it runs on the host, as if no toolkit were installed.

#define THRUST_DEVICE_SYSTEM THRUST_DEVICE_SYSTEM_CPP
#define CCCL_DISABLE_FP16_SUPPORT

#if __has_include(<cuda/std/__cccl/cuda_toolkit.h>)
#include <cuda/std/detail/__config>
#undef _CCCL_HAS_CTK
#define _CCCL_HAS_CTK() 0
#endif
