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

INLINE void near_pops(instruction_set isa, bool wide, const void *ranks, ptrdiff_t count,
                      uint8_t *notes) {
    (void)isa;
    if (wide)
        near_pops_wide(ranks, count, notes);
    else
        near_pops_narrow(ranks, count, notes);
}

#endif
