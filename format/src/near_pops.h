/* The pops among the REACH elements before each one, found without a stack or a branch.
 *
 * Looking back from an element, the stack's entries are the values that are smaller than all
 * after them, and it pops those up to the first value below itself. It pops on one side only, so
 * inverting the ranks where the values rise serves both sides in one pass. */
#ifndef NSV_NEAR_POPS_H
#define NSV_NEAR_POPS_H

#include "part.h"

/* An element's note: what it does within reach, and what the stacks have to do for it. */
enum {
    NOTE_EXTRA_POPS = 15, /* its pops within reach, less one */
    NOTE_BLUE = 4,        /* bit: it equals the last entry that it pops there */
    NOTE_RISES = 5,       /* bit: it pops on the max side */
    NOTE_POPS_ALL = 6,    /* bit: nothing within reach stops it */
    NOTE_OUTLIVED = 7     /* bit: the element just out of reach is still on a stack */
};

/* `ranks` has STRIP_HISTORY entries before it, and `count` is a multiple of 64. */
#define DEFINE_NEAR_POPS(name, rank_type)                                                          \
    INLINE void name(const rank_type *restrict ranks, ptrdiff_t count, uint8_t *restrict notes) {  \
        rank_type wide_notes[STRIP_LENGTH], lows[STRIP_LENGTH + REACH],                            \
            highs[STRIP_LENGTH + REACH];                                                           \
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

DEFINE_NEAR_POPS(near_pops_narrow, int32_t)
DEFINE_NEAR_POPS(near_pops_wide, int64_t)

#if NSV_X86
/* The same with masks, which compilers use less well. `OP` names an instruction for the type. */
#define DEFINE_NEAR_POPS_AVX512(name, rank_type, mask_type, OP, COMPARE, store_bytes) \
    TARGET_AVX512 static inline void name(const rank_type *ranks, ptrdiff_t count, uint8_t *notes) { \
        enum { STEP = 64 / sizeof(rank_type) }; \
        /* The extremes of the four ranks from each one on. */ \
        _Alignas(64) rank_type lows[STRIP_LENGTH + REACH], highs[STRIP_LENGTH + REACH]; \
        for (ptrdiff_t i = 0; i < count + REACH; i += STEP) { \
            const rank_type *first = ranks + i - REACH; \
            __m512i a = _mm512_loadu_si512(first), b = _mm512_loadu_si512(first + 1); \
            __m512i c = _mm512_loadu_si512(first + 2), d = _mm512_loadu_si512(first + 3); \
            _mm512_store_si512(lows + i, OP(min)(OP(min)(a, b), OP(min)(c, d))); \
            _mm512_store_si512(highs + i, OP(max)(OP(max)(a, b), OP(max)(c, d))); \
        } \
        for (ptrdiff_t i = 0; i < count; i += STEP) { \
            __m512i own = _mm512_loadu_si512(ranks + i), least = _mm512_loadu_si512(ranks + i - 1); \
            mask_type rises = COMPARE(cmpgt)(own, least), going = (mask_type)-1; \
            __m512i minus_one = OP(set1)(-1), flip = OP(maskz_mov)(rises, minus_one); \
            __m512i note = OP(maskz_mov)(rises, OP(set1)(1 << NOTE_RISES)); \
            own = _mm512_xor_si512(own, flip); \
            least = _mm512_xor_si512(least, flip); \
            UNROLL(16) \
            for (ptrdiff_t back = 2; back <= REACH; back++) { \
                __m512i rank = _mm512_xor_si512(flip, _mm512_loadu_si512(ranks + i - back)); \
                going = COMPARE(mask_cmpge)(going, rank, own); \
                mask_type popped = COMPARE(mask_cmplt)(going, rank, least); \
                least = OP(mask_mov)(least, popped, rank); \
                note = OP(mask_sub)(note, popped, note, minus_one); \
            } \
            __m512i low = _mm512_load_si512(lows + i), high = _mm512_load_si512(highs + i); \
            UNROLL(3) \
            for (ptrdiff_t later = 4; later < REACH; later += 4) { \
                low = OP(min)(low, _mm512_loadu_si512(lows + i + later)); \
                high = OP(max)(high, _mm512_loadu_si512(highs + i + later)); \
            } \
            __m512i leaving = _mm512_loadu_si512(ranks + i - REACH - 1); \
            mask_type outlived = COMPARE(cmpneq)(leaving, OP(min)(OP(max)(leaving, low), high)); \
            note = OP(mask_or)(note, COMPARE(cmpeq)(least, own), note, OP(set1)(1 << NOTE_BLUE)); \
            note = OP(mask_or)(note, going, note, OP(set1)(1 << NOTE_POPS_ALL)); \
            note = OP(mask_or)(note, outlived, note, OP(set1)(1 << NOTE_OUTLIVED)); \
            store_bytes(notes + i, (mask_type)-1, note); \
        } \
    }

#define ON_32(name) _mm512_##name##_epi32
#define ON_64(name) _mm512_##name##_epi64
#define COMPARE_32(name) _mm512_##name##_epi32_mask
#define COMPARE_64(name) _mm512_##name##_epi64_mask
DEFINE_NEAR_POPS_AVX512(near_pops_narrow_avx512, int32_t, __mmask16, ON_32, COMPARE_32, _mm512_mask_cvtepi32_storeu_epi8)
DEFINE_NEAR_POPS_AVX512(near_pops_wide_avx512, int64_t, __mmask8, ON_64, COMPARE_64, _mm512_mask_cvtepi64_storeu_epi8)
#endif

INLINE void near_pops(instruction_set isa, bool wide, const void *ranks, ptrdiff_t count,
                      uint8_t *notes) {
    ON_X86(isa == ISA_AVX512 && wide, near_pops_wide_avx512(ranks, count, notes));
    ON_X86(isa == ISA_AVX512 && !wide, near_pops_narrow_avx512(ranks, count, notes));
    if (isa == ISA_AVX512) return;
    if (wide)
        near_pops_wide(ranks, count, notes);
    else
        near_pops_narrow(ranks, count, notes);
}

#endif
