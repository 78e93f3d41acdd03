/* A sparse bitmap with so few rare bits that they all fit one vector. Decoding all of them takes
 * no branch, and is quicker than searching for the ones that matter. */
#ifndef NSV_VERY_SPARSE_BITMAP_H
#define NSV_VERY_SPARSE_BITMAP_H

#include "../base/block_layout.h"
#include "../base/select.h"

#define FEW 16

/* For each rare bit, the common bits before it. The spare entries are past any position. */
typedef struct {
    _Alignas(32) int16_t totals[FEW];
} few_bits;

typedef struct {
    uint32_t before, bits;
} few_window;

#if NSV_X86
TARGET_AVX2 static inline __m256i counting_avx2(void) {
    return _mm256_setr_epi16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
}

TARGET_AVX2 static inline void decode_few_avx2(const uint8_t *bytes, uint32_t at,
                                               bitmap_layout bitmap, unsigned most, few_bits *few) {
    /* The high part has fewer than three bits for each rare one. */
    uint32_t high_at = at + bitmap.rare * bitmap.shift;
    uint64_t ends = ~load_bits(bytes, high_at), field = low_mask(bitmap.shift) * 0x0001000100010001;
    uint8_t end_list[3 * FEW + 8];
    UNROLL(6)
    for (unsigned bit = 0; bit < 3 * most; bit += 8)
        store64(end_list + _mm_popcnt_u64(ends & low_mask(bit)),
                bit_positions((uint8_t)(ends >> bit)) + bit * EACH_BYTE);
    int64_t lows[4] = {0};
    if (LIKELY(high_at - at <= WINDOW_BITS)) {
        uint64_t rest = load_bits(bytes, at);
        UNROLL(4)
        for (unsigned i = 0; i < most / 4; i++, rest >>= 4 * bitmap.shift)
            lows[i] = (int64_t)_pdep_u64(rest, field);
    } else {
        UNROLL(4)
        for (unsigned i = 0; i < most / 4; i++)
            lows[i] = (int64_t)_pdep_u64(
                load_bits(bytes, min32(at + 4 * i * bitmap.shift, high_at)), field);
    }
    __m256i highs = _mm256_sub_epi16(_mm256_cvtepu8_epi16(_mm_loadu_si128((const void *)end_list)),
                                     counting_avx2());
    __m256i totals = _mm256_or_si256(_mm256_sll_epi16(highs, _mm_cvtsi32_si128((int)bitmap.shift)),
                                     _mm256_setr_epi64x(lows[0], lows[1], lows[2], lows[3]));
    __m256i used = _mm256_cmpgt_epi16(_mm256_set1_epi16((int16_t)bitmap.rare), counting_avx2());
    _mm256_store_si256((void *)few->totals,
                       _mm256_blendv_epi8(_mm256_set1_epi16(2 * MAX_BLOCK_SIZE), totals, used));
}

TARGET_AVX2 static inline few_window few_from_avx2(const few_bits *few, uint32_t from,
                                                   bool all_bits) {
    __m256i offsets = _mm256_sub_epi16(_mm256_load_si256((const void *)few->totals),
                                       _mm256_set1_epi16((int16_t)from));
    if (all_bits) offsets = _mm256_add_epi16(offsets, counting_avx2());
    __m256i zero = _mm256_setzero_si256(), one = _mm256_set1_epi32(1);
    __m256i bits = _mm256_or_si256(_mm256_sllv_epi32(one, _mm256_unpacklo_epi16(offsets, zero)),
                                   _mm256_sllv_epi32(one, _mm256_unpackhi_epi16(offsets, zero)));
    __m128i half = _mm_or_si128(_mm256_castsi256_si128(bits), _mm256_extracti128_si256(bits, 1));
    uint64_t pair = (uint64_t)_mm_cvtsi128_si64(_mm_or_si128(half, _mm_srli_si128(half, 8)));
    return (few_window){
        (uint32_t)_mm_popcnt_u32((uint32_t)_mm256_movemask_epi8(offsets) & 0xAAAAAAAA),
        (uint32_t)(pair | pair >> 32)};
}
#endif

/* False if the bitmap is not of this kind, or the CPU has no vectors for it. */
INLINE bool decode_few(instruction_set isa, const uint8_t *bytes, uint32_t at, bitmap_layout bitmap,
                       few_bits *few) {
    bool applies = isa != ISA_PORTABLE && bitmap.shift && bitmap.rare <= FEW;
    (void)bytes, (void)at, (void)few;
    ON_X86(applies && bitmap.rare <= FEW / 2, decode_few_avx2(bytes, at, bitmap, FEW / 2, few));
    ON_X86(applies && bitmap.rare > FEW / 2, decode_few_avx2(bytes, at, bitmap, FEW, few));
    return applies;
}

/* The rare bits before bit `from`, and the 32 from there. Positions count `all_bits`, or else only
 * the common ones. */
INLINE few_window few_from(const few_bits *few, uint32_t from, bool all_bits) {
    (void)few, (void)from, (void)all_bits;
    ON_X86(true, return few_from_avx2(few, from, all_bits));
    return (few_window){0, 0};
}

#endif
