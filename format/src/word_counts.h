/* Counting through the first 16 words of a stream at once. A loop would stop at the right word,
 * but at a point that the CPU cannot predict, which costs more than the spare work. */
#ifndef NSV_WORD_COUNTS_H
#define NSV_WORD_COUNTS_H

#include "layout.h"

#define COUNTED_WORDS 16

/* Whether those words can be read, and are worth it, for a stream of `size` bits. */
INLINE bool counts_at_once(instruction_set isa, uint32_t size) {
    return isa != ISA_PORTABLE && size >= 8 * (8 * COUNTED_WORDS - READ_SLACK);
}

#if NSV_X86
TARGET_AVX2 static inline __m256i ones_in_bytes_avx2(__m256i bits) {
    __m256i table = _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    __m256i nibble = _mm256_set1_epi8(15);
    return _mm256_add_epi8(_mm256_shuffle_epi8(table, _mm256_and_si256(bits, nibble)),
                           _mm256_shuffle_epi8(table, _mm256_and_si256(_mm256_srli_epi16(bits, 4), nibble)));
}

TARGET_AVX2 static inline __m256i load_words_avx2(const uint8_t *bytes, int first_word) {
    return _mm256_loadu_si256((const void *)(bytes + 8 * first_word));
}

/* The ones in the first `count` words of the four vectors. */
TARGET_AVX2 static inline uint32_t ones_in_first_avx2(const __m256i words[4], unsigned count) {
    static const int64_t first[2 * COUNTED_WORDS] = {-1, -1, -1, -1, -1, -1, -1, -1,
                                                     -1, -1, -1, -1, -1, -1, -1, -1};
    __m256i ones = _mm256_setzero_si256();
    UNROLL(4)
    for (int i = 0; i < 4; i++) {
        __m256i mask = load_words_avx2((const uint8_t *)(first + COUNTED_WORDS - count), 4 * i);
        ones = _mm256_add_epi8(ones, ones_in_bytes_avx2(_mm256_and_si256(words[i], mask)));
    }
    ones = _mm256_sad_epu8(ones, _mm256_setzero_si256());
    __m128i half = _mm_add_epi64(_mm256_castsi256_si128(ones), _mm256_extracti128_si256(ones, 1));
    return (uint32_t)_mm_cvtsi128_si32(_mm_add_epi64(half, _mm_srli_si128(half, 8)));
}

TARGET_AVX2 static inline uint32_t ones_in_words_avx2(const uint8_t *bytes, unsigned count) {
    __m256i words[4];
    UNROLL(4)
    for (int i = 0; i < 4; i++) words[i] = load_words_avx2(bytes, 4 * i);
    return ones_in_first_avx2(words, count);
}

typedef struct {
    uint32_t words, codes, nonzero;
} skipped_words;

/* Skips whole words, at most 15, while they end no more than `count` unary codes. The bits of
 * `ignored` in the first word count as empty codes. Also reads the word before `bytes`. */
TARGET_AVX2 static inline skipped_words skip_words_avx2(const uint8_t *bytes, uint64_t ignored,
                                                        uint32_t count, bool count_nonzero) {
    __m256i words[4], ones[4], zero = _mm256_setzero_si256();
    UNROLL(4)
    for (int i = 0; i < 4; i++) {
        words[i] = load_words_avx2(bytes, 4 * i);
        if (!i) words[0] = _mm256_andnot_si256(_mm256_setr_epi64x((int64_t)ignored, 0, 0, 0), words[0]);
        ones[i] = _mm256_sad_epu8(ones_in_bytes_avx2(words[i]), zero);
    }
    __m256i codes = _mm256_packus_epi32(_mm256_packus_epi32(ones[0], ones[1]), _mm256_packus_epi32(ones[2], ones[3]));
    codes = _mm256_permutevar8x32_epi32(codes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
    codes = _mm256_sub_epi16(_mm256_set1_epi16(64), codes);
    codes = _mm256_add_epi16(codes, _mm256_slli_si256(codes, 2));
    codes = _mm256_add_epi16(codes, _mm256_slli_si256(codes, 4));
    codes = _mm256_add_epi16(codes, _mm256_slli_si256(codes, 8));
    __m256i totals = _mm256_shuffle_epi8(codes, _mm256_set1_epi16(0x0F0E));
    codes = _mm256_add_epi16(codes, _mm256_permute2x128_si256(totals, totals, 0x08));

    uint16_t running[1 + COUNTED_WORDS];
    running[0] = 0;
    _mm256_storeu_si256((void *)(running + 1), codes);
    __m256i beyond = _mm256_cmpgt_epi16(codes, _mm256_set1_epi16((int16_t)count));
    unsigned passed = lowest_bit((uint32_t)_mm256_movemask_epi8(beyond) | 1u << 30) / 2;
    skipped_words skipped = {passed, running[passed], 0};
    if (count_nonzero) {
        UNROLL(4)
        for (int i = 0; i < 4; i++) {
            __m256i carry = _mm256_srli_epi64(load_words_avx2(bytes, 4 * i - 1), 63);
            if (!i) carry = _mm256_blend_epi32(carry, zero, 3);
            words[i] = _mm256_andnot_si256(words[i], _mm256_or_si256(_mm256_slli_epi64(words[i], 1), carry));
        }
        skipped.nonzero = ones_in_first_avx2(words, passed);
    }
    return skipped;
}
#endif

#endif
