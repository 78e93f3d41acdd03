#include "cpu_paths.h"

instruction_set nsvi_instruction_set(void) {
#if NSV_X86
    const char *cap = getenv("NSVINDEX_CPU");
    if (cap && !strcmp(cap, "portable")) return ISA_PORTABLE;
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi") ||
        !__builtin_cpu_supports("bmi2"))
        return ISA_PORTABLE;
    /* Before Zen 3, AMD's pdep and pext take hundreds of cycles. */
    if (!cap && (__builtin_cpu_is("amdfam15h") || __builtin_cpu_is("amdfam17h")))
        return ISA_PORTABLE;
    if ((cap && !strcmp(cap, "avx2")) || !__builtin_cpu_supports("avx512bw") ||
        !__builtin_cpu_supports("avx512dq") || !__builtin_cpu_supports("avx512vl"))
        return ISA_AVX2;
    return ISA_AVX512;
#else
    return ISA_PORTABLE;
#endif
}
