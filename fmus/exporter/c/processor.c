/* Choose between the two paths of a library for x86-64. This file itself is built for the oldest processors. */
#include "core.h"

#ifdef FMU_HAS_AVX2_PATH
#include <cpuid.h>

enum { FEATURES = 1, MORE_FEATURES = 7 };
/* The bits of XCR0 which say that the operating system saves the whole of the vector registers. */
#define SAVES_VECTORS 6u

static int has_avx2_and_fma(void) {
  const unsigned needed = bit_FMA | bit_AVX | bit_OSXSAVE;
  unsigned a, b, c, d;
  if (!__get_cpuid(FEATURES, &a, &b, &c, &d) || (c & needed) != needed) return 0;
  __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
  if ((a & SAVES_VECTORS) != SAVES_VECTORS) return 0;
  return __get_cpuid_count(MORE_FEATURES, 0, &a, &b, &c, &d) && (b & bit_AVX2);
}

void fmu_choose_path(cosim_model *model) {
  if (!has_avx2_and_fma()) return;
  model->get_rates = fmu_avx2_rates;
  model->get_outputs = fmu_avx2_outputs;
}
#endif
