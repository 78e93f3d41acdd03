/* 32-bit stand-ins for a strip of 64-bit ranks, which compare twice as fast or better. */
#ifndef NSV_NARROW_RANKS_H
#define NSV_NARROW_RANKS_H

#include "part.h"

#define CHECKED_AT_ONCE 64

#if NSV_X86
TARGET_AVX2 static inline bool any_equal_in_reach_avx2(const int32_t *values) {
    __m256i own[CHECKED_AT_ONCE / 8], equal = _mm256_setzero_si256();
    UNROLL(8)
    for (int k = 0; k < CHECKED_AT_ONCE / 8; k++)
        own[k] = _mm256_loadu_si256((const void *)(values + 8 * k));
    UNROLL(1)
    for (const int32_t *earlier = values - REACH; earlier < values; earlier++) {
        UNROLL(8)
        for (int k = 0; k < CHECKED_AT_ONCE / 8; k++)
            equal = _mm256_or_si256(
                equal,
                _mm256_cmpeq_epi32(own[k], _mm256_loadu_si256((const void *)(earlier + 8 * k))));
    }
    return _mm256_movemask_epi8(equal);
}
#endif

/* Whether any of the next values equals one that near_pops.h compares it with. */
INLINE bool any_equal_in_reach(instruction_set isa, const int32_t *values) {
    ON_X86(isa != ISA_PORTABLE, return any_equal_in_reach_avx2(values));
    int32_t equal = 0;
    for (ptrdiff_t back = 1; back <= REACH; back++)
        for (ptrdiff_t i = 0; i < CHECKED_AT_ONCE; i++)
            equal |= -(int32_t)(values[i] == values[i - back]);
    return equal;
}

/* False if neither half of the ranks is sure to compare as the whole does. Both arrays have
 * STRIP_HISTORY entries before them, and `count` is a multiple of 64. */
INLINE bool find_stand_ins(instruction_set isa, const int64_t *restrict ranks, ptrdiff_t count,
                           int32_t *restrict stand_ins) {
    /* Ranks close to the first: their distances from it. */
    uint64_t origin = (uint64_t)ranks[0] + (uint64_t)INT32_MIN, spread = 0;
    if (!(((uint64_t)ranks[1] - origin) >> 32)) {
        for (ptrdiff_t i = -STRIP_HISTORY; i < count; i++) {
            spread |= (uint64_t)ranks[i] - origin;
            stand_ins[i] = (int32_t)(uint32_t)((uint64_t)ranks[i] - (uint64_t)ranks[0]);
        }
        /* A distance that wrapped around the ends of the type is not close. */
        bool near_an_end = ranks[0] > INT64_MAX - INT32_MAX || ranks[0] < INT64_MIN - INT32_MIN;
        if (!(spread >> 32) && !near_an_end) return true;
    }
    /* Ranks far apart: their high halves, unless two that meet are the same. */
    for (ptrdiff_t i = -STRIP_HISTORY; i < count; i++)
        stand_ins[i] = (int32_t)(uint32_t)((uint64_t)ranks[i] >> 32);
    for (ptrdiff_t i = -REACH; i < count; i += CHECKED_AT_ONCE)
        if (any_equal_in_reach(
                isa, stand_ins + (i + CHECKED_AT_ONCE > count ? count - CHECKED_AT_ONCE : i)))
            return false;
    return true;
}

#endif
