/* The summary of one side of a block, from its steps. */
#ifndef NSV_BLOCK_SUMMARY_H
#define NSV_BLOCK_SUMMARY_H

#include "steps.h"

/* With no more pops than this, a block's keys fit 16 bits when taken from the depth before it. */
#define MAX_NARROW_POPS 16000

INLINE int key_step(uint8_t code) { return 2 - (code & ~1); }
INLINE bool is_red(uint8_t code) { return code && !(code & 1); }

#if NSV_X86
/* Writes whole vectors, past `count` if need be. */
TARGET_AVX2 static inline void narrow_keys_avx2(const uint8_t *codes, uint32_t count,
                                                int16_t *keys) {
    __m256i carry = _mm256_setzero_si256(), one = _mm256_set1_epi16(1);
    __m256i last_of_four = _mm256_setr_epi64x(-1, 0x0706070607060706, -1, 0x0706070607060706);
    for (uint32_t i = 0; i < count; i += 16) {
        __m256i code = _mm256_cvtepu8_epi16(_mm_loadu_si128((const void *)(codes + i)));
        __m256i sums = _mm256_sub_epi16(_mm256_set1_epi16(2), _mm256_andnot_si256(one, code));
        sums = _mm256_add_epi16(sums, _mm256_slli_epi64(sums, 16));
        sums = _mm256_add_epi16(sums, _mm256_slli_epi64(sums, 32));
        sums = _mm256_add_epi16(sums, _mm256_shuffle_epi8(sums, last_of_four));
        __m256i totals = _mm256_shuffle_epi8(sums, _mm256_set1_epi16(0x0F0E));
        __m256i swapped = _mm256_permute2x128_si256(totals, totals, 0x01);
        sums = _mm256_add_epi16(sums, _mm256_blend_epi32(swapped, _mm256_setzero_si256(), 0x0F));
        __m256i red = _mm256_andnot_si256(code, _mm256_min_epu16(code, one));
        _mm256_storeu_si256((void *)(keys + i),
                            _mm256_sub_epi16(_mm256_add_epi16(sums, carry), red));
        carry = _mm256_add_epi16(carry, _mm256_add_epi16(totals, swapped));
    }
}
#endif

INLINE summary narrow_summary(instruction_set isa, side_steps side, uint64_t depth) {
    int16_t keys[MAX_BLOCK_SIZE + 16], count = (int16_t)side.count;
    ON_X86(isa != ISA_PORTABLE, narrow_keys_avx2(side.codes, side.count, keys));
    for (int i = 0, level = 0; isa == ISA_PORTABLE && i < count; i++) {
        level += key_step(side.codes[i]);
        keys[i] = (int16_t)(level - is_red(side.codes[i]));
    }
    int16_t least = INT16_MAX, latest = 0, ties = 0;
    for (int16_t i = 0; i < count; i++) least = keys[i] < least ? keys[i] : least;
    /* An odd key counts where it is last, and an even one where it is first. */
    int16_t reverse = least & 1 ? 0 : INT16_MAX, tied = (int16_t)(least + (least & 1));
    for (int16_t i = 0; i < count; i++) {
        int16_t here = (int16_t)((i ^ reverse) & -(keys[i] == least));
        latest = here > latest ? here : latest;
    }
    latest ^= reverse;
    for (int16_t i = latest; i < count; i++) ties = (int16_t)(ties + (keys[i] <= tied));
    return (summary){2 * depth + (uint64_t)least, (uint64_t)latest, (uint64_t)ties};
}

/* The position counts present elements. `pops` is their sum, and `depth` the one before them. */
INLINE summary summarize_side(instruction_set isa, side_steps side, uint64_t pops, bool saturated,
                              uint64_t depth) {
    if (LIKELY(!saturated && pops <= MAX_NARROW_POPS)) return narrow_summary(isa, side, depth);
    summary least = EMPTY_SUMMARY;
    for (uint32_t i = 0; i < side.count; i++) {
        depth += 1 - pops_at(side.codes, side.many_pops, i);
        least = joined(least, (summary){2 * depth - is_red(side.codes[i]), i, 1});
    }
    return least;
}

#endif
