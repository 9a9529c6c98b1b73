#pragma once

// Include this before Highway. A kernel is then compiled for the baseline, for AVX2 and for NEON.
// Vectors of no fixed size have no arithmetic operators, and SSE4 adds little.
//
// A file that defines PLUMBLINE_WIDE_VECTORS first also gets AVX-512. That pays only in long runs
// of arithmetic, since a core takes microseconds to power its wide units up.

#ifdef PLUMBLINE_WIDE_VECTORS
#define PLUMBLINE_UNUSED_WIDE_TARGETS HWY_AVX3_DL
#else
#define PLUMBLINE_UNUSED_WIDE_TARGETS (HWY_AVX3 | HWY_AVX3_DL)
#endif

#define HWY_DISABLED_TARGETS                                                          \
  (HWY_SSSE3 | HWY_SSE4 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV | \
   PLUMBLINE_UNUSED_WIDE_TARGETS)
