/* The pops among the REACH elements before each one, found without a stack or a branch.
 *
 * Looking back from an element, the stack's entries are the values that are smaller than all
 * after them, and it pops those up to the first value below itself. It pops on one side only, so
 * inverting the ranks where the values rise serves both sides in one pass.
 *
 *     values        1  3  7  5  8  6 [3]     the last falls, so it pops on the min side
 *     least so far  1  3  5  5  6  6         from the right; each drop is an entry: 6, 5, 3, 1
 *     popped           x     x     x         until the 1, which is below the 3
 *
 * So its note says two extra pops, and blue, as the last one popped equals it. Had nothing within
 * reach been below it, the note would send it on to the stack (NOTE_POPS_ALL). */
#ifndef NSV_NEAR_POPS_H
#define NSV_NEAR_POPS_H

#include "narrow_ranks.h"
#include "part.h"

/* An element's note: what it does within reach, and what the stacks have to do for it. */
enum {
    NOTE_EXTRA_POPS = 15, /* its pops within reach, less one */
    NOTE_BLUE = 4,        /* bit: it equals the last entry that it pops there */
    NOTE_RISES = 5,       /* bit: it pops on the max side */
    NOTE_POPS_ALL = 6,    /* bit: nothing within reach stops it */
    NOTE_OUTLIVED = 7     /* bit: the element just out of reach is still on a stack */
};

/* `ranks` has STRIP_HISTORY entries before it, and room for three after it, whose values do not
 * matter. `count` is a multiple of 64. */
#define DEFINE_NEAR_POPS(width, rank_type)                                                         \
    INLINE void extremes_of_four_##width(const rank_type *restrict ranks, ptrdiff_t count,         \
                                         rank_type *restrict lows, rank_type *restrict highs) {    \
        for (ptrdiff_t i = 0; i < count + REACH; i++) {                                            \
            rank_type low = ranks[i - REACH], high = low;                                          \
            UNROLL(3)                                                                              \
            for (ptrdiff_t later = 1; later < 4; later++) {                                        \
                rank_type rank = ranks[i - REACH + later];                                         \
                low = rank < low ? rank : low;                                                     \
                high = rank > high ? rank : high;                                                  \
            }                                                                                      \
            lows[i] = low;                                                                         \
            highs[i] = high;                                                                       \
        }                                                                                          \
    }                                                                                              \
    INLINE void near_pops_##width(const rank_type *restrict ranks, ptrdiff_t count,                \
                                  uint8_t *restrict notes) {                                       \
        rank_type wide_notes[STRIP_LENGTH], lows[STRIP_LENGTH + REACH],                            \
            highs[STRIP_LENGTH + REACH];                                                           \
        extremes_of_four_##width(ranks, count, lows, highs);                                       \
        for (ptrdiff_t i = 0; i < count; i++) {                                                    \
            rank_type low = lows[i], high = highs[i];                                              \
            UNROLL(3)                                                                              \
            for (ptrdiff_t later = 4; later < REACH; later += 4) {                                 \
                low = lows[i + later] < low ? lows[i + later] : low;                               \
                high = highs[i + later] > high ? highs[i + later] : high;                          \
            }                                                                                      \
            rank_type leaving = ranks[i - REACH - 1];                                              \
            rank_type flip = -(rank_type)(ranks[i] > ranks[i - 1]), own = ranks[i] ^ flip;         \
            rank_type least = ranks[i - 1] ^ flip, pops = 0, going = -1;                           \
            UNROLL(16)                                                                             \
            for (ptrdiff_t back = 2; back <= REACH; back++) {                                      \
                rank_type rank = ranks[i - back] ^ flip;                                           \
                going &= -(rank_type)(rank >= own);                                                \
                rank_type popped = going & -(rank_type)(rank < least);                             \
                least = popped ? rank : least;                                                     \
                pops -= popped;                                                                    \
            }                                                                                      \
            wide_notes[i] = pops | (rank_type)(least == own) << NOTE_BLUE |                        \
                            (flip & 1 << NOTE_RISES) | (going & 1 << NOTE_POPS_ALL) |              \
                            (rank_type)((leaving < low) | (leaving > high)) << NOTE_OUTLIVED;      \
        }                                                                                          \
        for (ptrdiff_t i = 0; i < count; i++) notes[i] = (uint8_t)wide_notes[i];                   \
    }

DEFINE_NEAR_POPS(narrow, int32_t)
DEFINE_NEAR_POPS(wide, int64_t)

#if NSV_X86
TARGET_AVX2 static inline __m256i load_eight(const int32_t *ranks) {
    return _mm256_loadu_si256((const void *)ranks);
}

/* The running minimum less the element's own rank falls with each pop and then, taken as unsigned,
 * jumps above all earlier values. That spares a mask for the lanes that have stopped. */
TARGET_AVX2 static inline __m256i eight_notes_avx2(const int32_t *ranks, const int32_t *lows,
                                                   const int32_t *highs) {
    /* Keeps the compiler from carrying loads over from the last call, which would spill them. */
    __asm__("" : "+r"(ranks), "+r"(lows), "+r"(highs));
    __m256i own = load_eight(ranks), least = load_eight(ranks - 1);
    __m256i rises = _mm256_cmpgt_epi32(own, least), note = _mm256_set1_epi32(REACH - 1);
    own = _mm256_xor_si256(own, rises);
    least = _mm256_xor_si256(least, rises);
    __m256i gap = _mm256_sub_epi32(least, own);
    UNROLL(16)
    for (ptrdiff_t back = 2; back <= REACH; back++) {
        least = _mm256_min_epi32(least, _mm256_xor_si256(rises, load_eight(ranks - back)));
        __m256i smaller = _mm256_min_epu32(gap, _mm256_sub_epi32(least, own));
        note = _mm256_add_epi32(note, _mm256_cmpeq_epi32(smaller, gap));
        gap = smaller;
        /* Likewise from regrouping the sum. */
        __asm__("" : "+x"(note));
    }
    __m256i low = load_eight(lows), high = load_eight(highs),
            leaving = load_eight(ranks - REACH - 1);
    UNROLL(3)
    for (ptrdiff_t later = 4; later < REACH; later += 4) {
        low = _mm256_min_epi32(low, load_eight(lows + later));
        high = _mm256_max_epi32(high, load_eight(highs + later));
    }
    __m256i outlived =
        _mm256_or_si256(_mm256_cmpgt_epi32(low, leaving), _mm256_cmpgt_epi32(leaving, high));
    __m256i blue = _mm256_cmpeq_epi32(gap, _mm256_setzero_si256());
    note = _mm256_or_si256(note, _mm256_and_si256(blue, _mm256_set1_epi32(1 << NOTE_BLUE)));
    note = _mm256_or_si256(note, _mm256_and_si256(rises, _mm256_set1_epi32(1 << NOTE_RISES)));
    note = _mm256_or_si256(note, _mm256_and_si256(outlived, _mm256_set1_epi32(1 << NOTE_OUTLIVED)));
    return _mm256_or_si256(note, _mm256_andnot_si256(_mm256_cmpgt_epi32(own, least),
                                                     _mm256_set1_epi32(1 << NOTE_POPS_ALL)));
}

TARGET_AVX2 static inline void near_pops_narrow_avx2(const int32_t *ranks, ptrdiff_t count,
                                                     uint8_t *notes) {
    int32_t lows[STRIP_LENGTH + REACH], highs[STRIP_LENGTH + REACH];
    extremes_of_four_narrow(ranks, count, lows, highs);
    for (ptrdiff_t i = 0; i < count; i += 8) {
        __m256i wide = eight_notes_avx2(ranks + i, lows + i, highs + i);
        __m128i narrow =
            _mm_packus_epi32(_mm256_castsi256_si128(wide), _mm256_extracti128_si256(wide, 1));
        _mm_storel_epi64((void *)(notes + i), _mm_packus_epi16(narrow, narrow));
    }
}

/* For wide ranks that have no stand-ins. */
TARGET_AVX512 static NOINLINE void near_pops_wide_avx512(const int64_t *ranks, ptrdiff_t count,
                                                         uint8_t *notes) {
    int64_t lows[STRIP_LENGTH + REACH], highs[STRIP_LENGTH + REACH];
    extremes_of_four_wide(ranks, count, lows, highs);
    for (ptrdiff_t i = 0; i < count; i += 8) {
        __m512i own = _mm512_loadu_si512(ranks + i), least = _mm512_loadu_si512(ranks + i - 1);
        __mmask8 rises = _mm512_cmpgt_epi64_mask(own, least), going = 0xFF;
        __m512i flip = _mm512_movm_epi64(rises), one = _mm512_set1_epi64(1);
        __m512i note = _mm512_maskz_slli_epi64(rises, one, NOTE_RISES);
        own = _mm512_xor_si512(own, flip);
        least = _mm512_xor_si512(least, flip);
        UNROLL(16)
        for (ptrdiff_t back = 2; back <= REACH; back++) {
            __m512i rank = _mm512_xor_si512(flip, _mm512_loadu_si512(ranks + i - back));
            going = _mm512_mask_cmpge_epi64_mask(going, rank, own);
            __mmask8 popped = _mm512_mask_cmplt_epi64_mask(going, rank, least);
            least = _mm512_mask_mov_epi64(least, popped, rank);
            note = _mm512_mask_add_epi64(note, popped, note, one);
        }
        __m512i low = _mm512_loadu_si512(lows + i), high = _mm512_loadu_si512(highs + i);
        UNROLL(3)
        for (ptrdiff_t later = 4; later < REACH; later += 4) {
            low = _mm512_min_epi64(low, _mm512_loadu_si512(lows + i + later));
            high = _mm512_max_epi64(high, _mm512_loadu_si512(highs + i + later));
        }
        __m512i leaving = _mm512_loadu_si512(ranks + i - REACH - 1);
        __mmask8 outlived = _mm512_cmpneq_epi64_mask(
            leaving, _mm512_min_epi64(_mm512_max_epi64(leaving, low), high));
        __mmask8 blue = _mm512_cmpeq_epi64_mask(least, own);
        note = _mm512_mask_or_epi64(note, blue, note, _mm512_set1_epi64(1 << NOTE_BLUE));
        note = _mm512_mask_or_epi64(note, going, note, _mm512_set1_epi64(1 << NOTE_POPS_ALL));
        note = _mm512_mask_or_epi64(note, outlived, note, _mm512_set1_epi64(1 << NOTE_OUTLIVED));
        _mm512_mask_cvtepi64_storeu_epi8(notes + i, 0xFF, note);
    }
}
#endif

INLINE void near_pops(instruction_set isa, array_part *part, bool wide, const void *ranks,
                      ptrdiff_t count, uint8_t *notes) {
    int32_t stand_ins[STRIP_ROOM];
    if (wide && !find_stand_ins(isa, ranks, count, stand_ins + STRIP_HISTORY)) {
        part->wide_strips++;
        CALL_WIDEST(near_pops_wide, part->isa, part->wide_strips, ranks, count, notes);
        return;
    }
    part->wide_strips = 0;
    const int32_t *narrow = wide ? stand_ins + STRIP_HISTORY : ranks;
    ON_X86(isa != ISA_PORTABLE, near_pops_narrow_avx2(narrow, count, notes));
    if (isa == ISA_PORTABLE) near_pops_narrow(narrow, count, notes);
}

#endif
