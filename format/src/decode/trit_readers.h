/* Starting to read trits in their middle (SPEC.md section 4.3). */
#ifndef NSV_TRIT_READERS_H
#define NSV_TRIT_READERS_H

#include "stream_readers.h"

/* Plane k of some trits marks those that exceed k. A pair holds something of plane 0 in its low
 * half, and the same of plane 1 in its high half. */
typedef uint64_t plane_pair;

INLINE uint32_t of_plane(plane_pair pair, unsigned k) { return (uint32_t)(pair >> 32 * k); }

#define TRIT_PAIR(digit) ((digit) > 1 ? UINT64_C(0x100000001) : (digit))
#define TRIT_PLANES(b)                                                                             \
    (TRIT_PAIR(b % 3) | TRIT_PAIR(b / 3 % 3) << 1 | TRIT_PAIR(b / 9 % 3) << 2 |                    \
     TRIT_PAIR(b / 27 % 3) << 3 | TRIT_PAIR(b / 81) << 4)
#define TRIT_COUNTS(b)                                                                             \
    (TRIT_PAIR(b % 3) + TRIT_PAIR(b / 3 % 3) + TRIT_PAIR(b / 9 % 3) + TRIT_PAIR(b / 27 % 3) +      \
     TRIT_PAIR(b / 81))
#define TRIT_NIBBLES(digit) ((digit) > 1 ? 0x11u : (digit))
#define TRIT_SUMS(b)                                                                               \
    ((TRIT_NIBBLES(b % 3) | TRIT_NIBBLES(b / 3 % 3) << 8 | TRIT_NIBBLES(b / 9 % 3) << 16 |         \
      TRIT_NIBBLES(b / 27 % 3) << 24 | (uint64_t)TRIT_NIBBLES(b / 81) << 32) *                     \
     EACH_BYTE)

/* Byte i of the result counts the ones of trits 0 to i in each plane, a nibble for each. */
INLINE uint64_t running_trit_counts(uint8_t byte) {
    static const uint64_t table[256] = {FOR_ALL_BYTES(TRIT_SUMS)};
    return table[byte];
}

/* The ones in each plane of the first `count` trits. */
INLINE plane_pair count_trits(const uint8_t *trits, uint32_t count) {
    static const plane_pair table[256] = {FOR_ALL_BYTES(TRIT_COUNTS)};
    uint32_t whole = count / 5;
    uint64_t rest = running_trit_counts(trits[whole]) << 8 >> 8 * (count % 5);
    plane_pair sum = (rest & 15) | (rest & 0xF0) << 28;
    for (; whole >= 8; whole -= 8, trits += 8) {
        UNROLL(8)
        for (unsigned i = 0; i < 8; i++) sum = as_scalar(sum + table[trits[i]]);
    }
    uint64_t last = load64(trits) & low_mask(8 * whole);
    UNROLL(7)
    for (unsigned i = 0; i < 7; i++) sum += table[(uint8_t)(last >> 8 * i)];
    return sum;
}

/* The planes of the 20 trits in four bytes. */
INLINE plane_pair trit_planes(const uint8_t *trits) {
    static const plane_pair table[256] = {FOR_ALL_BYTES(TRIT_PLANES)};
    return table[trits[0]] | table[trits[1]] << 5 | table[trits[2]] << 10 | table[trits[3]] << 15;
}

/* Sets taps[k] to give `span` bits of plane k from trit `from`, which is at most `count`. `brief`
 * is as for tap_bitmap. */
INLINE void tap_trits(const uint8_t *trits, uint32_t count, uint32_t from, uint32_t span,
                      bool brief, bit_buffer buffers[2], bit_tap taps[2]) {
    uint32_t first = from / 5, stop = bytes_for_trits(min32(from + span, count));
    bit_writer writers[2] = {{buffers[0].bytes, 0, 0}, {buffers[1].bytes, 0, 0}};
    uint32_t byte = first;
    do {
        plane_pair low = trit_planes(trits + byte), high = trit_planes(trits + byte + 4);
        UNROLL(2)
        for (unsigned k = 0; k < 2; k++) {
            uint64_t bits = of_plane(low, k) | (uint64_t)of_plane(high, k) << 20;
            if (!brief) put_bits(&writers[k], bits, 40);
            taps[k] = brief ? constant_tap(bits >> from % 5)
                            : (bit_tap){buffers[k].bytes, from % 5, 5 * (stop - first), 0};
        }
    } while (!brief && (byte += 8) <= stop);
    for (unsigned k = 0; k < 2 && !brief; k++) put_bits(&writers[k], 0, 0);
}

#endif
