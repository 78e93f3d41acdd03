/* Operations on 64 bytes at once. Bit i of a mask stands for byte, or lane, i. */
#ifndef NSV_LANES_H
#define NSV_LANES_H

#include "bits.h"

#define LANES 64

#if NSV_X86
TARGET_AVX2 static inline __m256i load_half(const uint8_t *lanes, unsigned half) {
    return _mm256_loadu_si256((const __m256i *)(const void *)(lanes + 32 * half));
}

TARGET_AVX2 static inline uint64_t top_bits_avx2(__m256i low, __m256i high) {
    return (uint32_t)_mm256_movemask_epi8(low) | (uint64_t)_mm256_movemask_epi8(high) << 32;
}

TARGET_AVX2 static inline uint64_t lanes_below_avx2(const uint8_t *lanes, uint8_t limit) {
    __m256i limits = _mm256_set1_epi8((char)limit);
    __m256i low = _mm256_min_epu8(load_half(lanes, 0), limits);
    __m256i high = _mm256_min_epu8(load_half(lanes, 1), limits);
    return ~top_bits_avx2(_mm256_cmpeq_epi8(low, limits), _mm256_cmpeq_epi8(high, limits));
}

TARGET_AVX2 static inline uint64_t lanes_with_bit_avx2(const uint8_t *lanes, int bit) {
    return top_bits_avx2(_mm256_slli_epi16(load_half(lanes, 0), 7 - bit),
                         _mm256_slli_epi16(load_half(lanes, 1), 7 - bit));
}

TARGET_AVX2 static inline uint32_t sum_of_halves_avx2(const uint8_t *bytes, uint32_t vectors) {
    __m256i sums = _mm256_setzero_si256(), zero = sums, odd = _mm256_set1_epi8(1);
    for (uint32_t i = 0; i < vectors; i++)
        sums = _mm256_add_epi64(
            sums, _mm256_sad_epu8(_mm256_andnot_si256(odd, load_half(bytes, i)), zero));
    __m128i half = _mm_add_epi64(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));
    return (uint32_t)_mm_cvtsi128_si32(_mm_add_epi64(half, _mm_srli_si128(half, 8))) / 2;
}

TARGET_AVX2 static inline uint8_t least_lane_avx2(const uint8_t *lanes) {
    __m256i half = _mm256_min_epu8(load_half(lanes, 0), load_half(lanes, 1));
    __m128i least = _mm_min_epu8(_mm256_castsi256_si128(half), _mm256_extracti128_si256(half, 1));
    least = _mm_minpos_epu16(_mm_min_epu8(least, _mm_srli_epi16(least, 8)));
    return (uint8_t)_mm_cvtsi128_si32(least);
}
#endif

INLINE uint64_t top_bits_of_bytes(uint64_t word) {
    return (word & TOP_OF_EACH_BYTE) * UINT64_C(0x0002040810204081) >> 56;
}

/* Byte i of the result is bit i of `bits`. */
INLINE uint64_t bytes_of_bits(uint8_t bits) {
    return ((bits * EACH_BYTE & UINT64_C(0x8040201008040201)) + 0x7F * EACH_BYTE) >> 7 & EACH_BYTE;
}

INLINE uint64_t lanes_below(instruction_set isa, const uint8_t *lanes, uint8_t limit) {

    ON_X86(isa != ISA_PORTABLE, return lanes_below_avx2(lanes, limit));
    uint8_t below[LANES];
    for (unsigned lane = 0; lane < LANES; lane++) below[lane] = lanes[lane] < limit ? 0xFF : 0;
    uint64_t mask = 0;
    for (unsigned lane = 0; lane < LANES; lane += 8)
        mask |= top_bits_of_bytes(load64(below + lane)) << lane;
    return mask;
}

INLINE uint64_t lanes_with_bit(instruction_set isa, const uint8_t *lanes, int bit) {
    ON_X86(isa != ISA_PORTABLE, return lanes_with_bit_avx2(lanes, bit));
    uint64_t mask = 0;
    for (unsigned lane = 0; lane < LANES; lane += 8)
        mask |= top_bits_of_bytes(load64(lanes + lane) << (7 - bit)) << lane;
    return mask;
}

INLINE uint32_t sum_of_halves(instruction_set isa, const uint8_t *bytes, uint32_t count) {
    uint32_t sum = 0, done = 0;
    ON_X86(isa != ISA_PORTABLE, sum = sum_of_halves_avx2(bytes, (done = count & ~31u) / 32));
    for (; done < count; done++) sum += bytes[done] / 2u;
    return sum;
}

INLINE uint8_t least_lane(instruction_set isa, const uint8_t *lanes) {
    ON_X86(isa != ISA_PORTABLE, return least_lane_avx2(lanes));
    uint8_t least = UINT8_MAX;
    for (unsigned lane = 0; lane < LANES; lane++) least = lanes[lane] < least ? lanes[lane] : least;
    return least;
}

#endif
