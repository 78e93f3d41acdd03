/* From the bit masks of up to 56 positions to their keys, a byte each, without a loop over them. */
#ifndef NSV_TILE_KEYS_H
#define NSV_TILE_KEYS_H

#include "../base/lanes.h"
#include "../base/select.h"
#include "block_decoder.h"

/* A lane holds its key less the key of a blue element at the depth before the tile, plus this. */
#define LANE_BIAS 128
#define EMPTY_LANE 255

/* The depth moves by one at each lane of `up` and `down`. At each lane of `coded` it also falls
 * by the length of the next unary code; `ends` marks where the codes end. All falls together stay
 * below 64, so that keys fit a byte. */
typedef struct {
    uint64_t present, up, down, coded, ends, red;
    /* Every lane goes up and none goes down. */
    bool dense;
    /* No lane from BRIEF_LENGTH on is present. */
    bool brief;
} tile_masks;

#if NSV_X86
/* -1 in the lanes of `mask`. */
TARGET_AVX2 static inline __m256i spread_avx2(uint64_t mask) {
    __m256i source = _mm256_setr_epi64x(0, EACH_BYTE, 2 * EACH_BYTE, 3 * EACH_BYTE);
    __m256i bit = _mm256_set1_epi64x((long long)0x8040201008040201);
    __m256i bytes = _mm256_shuffle_epi8(_mm256_set1_epi32((int)(uint32_t)mask), source);
    return _mm256_cmpeq_epi8(_mm256_and_si256(bytes, bit), bit);
}

/* Within each group of 16 lanes. */
TARGET_AVX2 static inline __m256i running_sums_avx2(__m256i bytes) {
    bytes = _mm256_add_epi8(bytes, _mm256_slli_epi64(bytes, 8));
    bytes = _mm256_add_epi8(bytes, _mm256_slli_epi64(bytes, 16));
    bytes = _mm256_add_epi8(bytes, _mm256_slli_epi64(bytes, 32));
    __m256i carry = _mm256_setr_epi64x(-1, 7 * EACH_BYTE, -1, 7 * EACH_BYTE);
    return _mm256_add_epi8(bytes, _mm256_shuffle_epi8(bytes, carry));
}

TARGET_AVX2 static inline __m256i load_groups(const uint8_t *low, const uint8_t *high) {
    return _mm256_loadu2_m128i((const __m128i *)(const void *)high,
                               (const __m128i *)(const void *)low);
}

TARGET_AVX2 static inline void tile_keys_avx2(tile_masks masks, uint8_t *lanes) {
    /* ends[j] is where the j-th code ends, counting both from 1. */
    uint8_t ends[80];
    ends[0] = 0;
    UNROLL(7)
    for (unsigned bit = 0; bit < WINDOW_BITS; bit += 8) {
        if (bit == 32 && !(masks.ends >> bit)) break;
        store64(ends + 1 + _mm_popcnt_u64(masks.ends & low_mask(bit)),
                bit_positions((uint8_t)(masks.ends >> bit)) + (bit + 1) * EACH_BYTE);
    }

    __m256i all_ones = _mm256_set1_epi8(-1), carry = _mm256_set1_epi8(LANE_BIAS / 2);
    _mm256_storeu_si256((__m256i *)(void *)(lanes + 32), all_ones);
    UNROLL(2)
    for (unsigned lane = 0; lane < LANES; lane += 32) {
        if (lane && (masks.brief || !(masks.present >> lane))) break;
        const uint8_t *low = ends + _mm_popcnt_u64(masks.coded & low_mask(lane));
        const uint8_t *high = ends + _mm_popcnt_u64(masks.coded & low_mask(lane + 16));
        __m256i lengths = _mm256_sub_epi8(load_groups(low + 1, high + 1), load_groups(low, high));
        __m256i coded = spread_avx2(masks.coded >> lane);
        __m256i ranks = _mm256_xor_si256(running_sums_avx2(coded), all_ones);
        __m256i falls = _mm256_and_si256(_mm256_shuffle_epi8(lengths, ranks), coded);
        falls = _mm256_add_epi8(falls, masks.dense ? all_ones : spread_avx2(masks.up >> lane));
        __m256i down = masks.down ? spread_avx2(masks.down >> lane) : _mm256_setzero_si256();
        __m256i depths = running_sums_avx2(_mm256_sub_epi8(down, falls));

        __m256i totals = _mm256_shuffle_epi8(depths, _mm256_set1_epi8(15));
        depths = _mm256_add_epi8(depths, _mm256_permute2x128_si256(totals, totals, 0x08));
        depths = _mm256_add_epi8(depths, carry);
        carry = _mm256_permute4x64_epi64(_mm256_shuffle_epi8(depths, _mm256_set1_epi8(15)), 0xFF);
        __m256i keys = _mm256_add_epi8(depths, depths);
        keys = _mm256_add_epi8(keys, spread_avx2(masks.red >> lane));
        keys = _mm256_or_si256(keys, spread_avx2(~masks.present >> lane));
        _mm256_storeu_si256((__m256i *)(void *)(lanes + lane), keys);
    }
}
#endif

INLINE void tile_keys_portable(tile_masks masks, uint8_t *lanes) {
    uint8_t falls[LANES] = {0};
    unsigned fallen = 0;
    for (uint64_t coded = masks.coded, ends = masks.ends; coded; coded &= coded - 1) {
        unsigned end = lowest_bit(ends) + 1;
        falls[lowest_bit(coded)] = (uint8_t)(end - fallen);
        fallen = end;
        ends &= ends - 1;
    }
    memset(lanes, EMPTY_LANE, LANES);
    uint64_t depth = LANE_BIAS / 2;
    for (unsigned lane = 0; masks.present >> lane; lane += 8) {
        uint64_t moves = bytes_of_bits((uint8_t)(masks.up >> lane)) - load64(falls + lane);
        if (masks.down) moves -= bytes_of_bits((uint8_t)(masks.down >> lane));
        uint64_t depths = (depth + moves) * EACH_BYTE;
        uint64_t keys = 2 * depths - bytes_of_bits((uint8_t)(masks.red >> lane));
        store64(lanes + lane, keys | bytes_of_bits((uint8_t)~(masks.present >> lane)) * 0xFF);
        depth = depths >> 56;
    }
}

INLINE void tile_keys(instruction_set isa, tile_masks masks, uint8_t *lanes) {

    ON_X86(isa != ISA_PORTABLE, tile_keys_avx2(masks, lanes));
    if (isa == ISA_PORTABLE) tile_keys_portable(masks, lanes);
}

#endif
