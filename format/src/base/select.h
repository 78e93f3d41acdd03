/* Finding the n-th one of a word. Apart from bits.h because its table is slow to compile. */
#ifndef NSV_SELECT_H
#define NSV_SELECT_H

#include "bits.h"

#define ONES_OF_BYTE(b) ((((b) * 0x08040201u >> 3) & 0x11111111u) * 0x11111111u >> 28)
#define PLACE_BIT(b, i) ((uint64_t)((b) >> (i) & 1) * (i) << 8 * ONES_OF_BYTE((b) % (1u << (i))))
#define BIT_POSITIONS(b)                                                                           \
    (PLACE_BIT(b, 1) | PLACE_BIT(b, 2) | PLACE_BIT(b, 3) | PLACE_BIT(b, 4) | PLACE_BIT(b, 5) |     \
     PLACE_BIT(b, 6) | PLACE_BIT(b, 7))

/* Byte i of the result is the position of the i-th one of `byte`. */
INLINE uint64_t bit_positions(uint8_t byte) {
    static const uint64_t table[256] = {FOR_ALL_BYTES(BIT_POSITIONS)};
    return table[byte];
}

/* The position of the one that has `rank` (below 64) ones under it, or 64. */
INLINE unsigned select_one(instruction_set isa, uint64_t word, unsigned rank) {
    ON_X86(isa != ISA_PORTABLE, return select_bmi2(word, rank));
    uint64_t counts = running_byte_counts(word);
    uint64_t passed = ((rank * EACH_BYTE | TOP_OF_EACH_BYTE) - counts) & TOP_OF_EACH_BYTE;
    unsigned skipped = (unsigned)((passed >> 7) * EACH_BYTE >> 56) * 8;
    if (skipped == 64) return 64;
    rank -= (uint8_t)(counts << 8 >> skipped);
    return skipped + (uint8_t)(bit_positions((uint8_t)(word >> skipped)) >> 8 * rank);
}

#endif
