#include "paths.h"

#include "block_queries.h"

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

#define DEFINE_DECODER(suffix, isa, attributes)                                                    \
    attributes static bool extreme_##suffix(const block_view *block, uint32_t from, uint32_t stop, \
                                            extreme *result) {                                     \
        return block_extreme(isa, block, from, stop, result);                                      \
    }                                                                                              \
    attributes static bool summary_##suffix(const block_view *block, summary *result) {            \
        return block_summary(isa, block, result);                                                  \
    }                                                                                              \
    attributes static bool forward_##suffix(const block_view *block, uint32_t from, uint32_t stop, \
                                            key_search *search) {                                  \
        return block_forward(isa, block, from, stop, search);                                      \
    }                                                                                              \
    attributes static bool backward_##suffix(const block_view *block, uint32_t from,               \
                                             uint32_t stop, key_search *search) {                  \
        return block_backward(isa, block, from, stop, search);                                     \
    }                                                                                              \
    attributes static bool near_neighbor_##suffix(const block_view *block, nsv_search kind,        \
                                                  uint32_t position, key_search *search) {         \
        return block_near_neighbor(isa, block, kind, position, search);                            \
    }                                                                                              \
    attributes static bool keys_##suffix(const block_view *block, uint32_t from, uint32_t stop,    \
                                         uint64_t *keys) {                                         \
        return block_keys(isa, block, from, stop, keys);                                           \
    }                                                                                              \
    static const block_decoder decoder_##suffix = {extreme_##suffix,       summary_##suffix,       \
                                                   forward_##suffix,       backward_##suffix,      \
                                                   near_neighbor_##suffix, keys_##suffix};

FOR_EACH_PATH(DEFINE_DECODER)

const block_decoder *nsvi_block_decoder(instruction_set isa) { return FOR_PATH(decoder, isa); }
