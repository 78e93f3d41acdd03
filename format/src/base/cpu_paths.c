#include "cpu_paths.h"

#if NSV_X86
#include <cpuid.h>
#include <stdatomic.h>

enum { CPUID_EAX, CPUID_EBX, CPUID_ECX, CPUID_EDX };

static bool cpu_reports(unsigned leaf, unsigned word, unsigned bit) {
    unsigned words[4];
    return __get_cpuid_count(leaf, 0, words, words + 1, words + 2, words + 3) &&
           words[word] >> bit & 1;
}

#define AND_REPORTED(name, leaf, word, bit) &&cpu_reports(leaf, CPUID_##word, bit)

/* The compiler's own test lacks some features, but knows if the system saves the registers. */
static instruction_set ask_cpu(void) {
    if (__builtin_cpu_supports("avx512f") AVX512_FEATURES(AND_REPORTED)) return ISA_AVX512;
    return __builtin_cpu_supports("avx") AVX2_FEATURES(AND_REPORTED) ? ISA_AVX2 : ISA_PORTABLE;
}

instruction_set nsvi_instruction_set(void) {
    /* Asked only once, because a virtual machine takes microseconds for each CPUID. */
    static _Atomic int known = -1;
    __builtin_cpu_init();
    if (known < 0) known = (int)ask_cpu();
    instruction_set best = (instruction_set)known;

    const char *cap = getenv("NSVINDEX_CPU");
    /* Before Zen 3, AMD's pdep and pext take hundreds of cycles. */
    if (cap ? !strcmp(cap, "portable")
            : __builtin_cpu_is("amdfam15h") || __builtin_cpu_is("amdfam17h"))
        return ISA_PORTABLE;
    return best == ISA_AVX512 && cap && !strcmp(cap, "avx2") ? ISA_AVX2 : best;
}
#else
instruction_set nsvi_instruction_set(void) { return ISA_PORTABLE; }
#endif
