/* The extreme of a range so short that going through its poppers beats listing or decoding them.
 * Depths are found as in popper_search.h. */
#ifndef NSV_TINY_RANGES_H
#define NSV_TINY_RANGES_H

#include "popper_search.h"

#define TINY_LENGTH 16

/* An *offer* is a key, less that of a blue element at the depth before the range, above a place
 * among the range's steps. A red one's place is inverted, so the least offer is the extreme's. */
#define OFFER_SHIFT 6

INLINE int32_t least_offer(uint64_t poppers, uint64_t ends, uint64_t reds, int32_t least) {
    for (; poppers; poppers &= poppers - 1, ends &= ends - 1) {
        int32_t place = (int32_t)lowest_bit(poppers), rise = place - (int32_t)lowest_bit(ends);
        int32_t offer = rise * (2 << OFFER_SHIFT) + (place ^ -(int32_t)(reds >> place & 1));
        least = offer < least ? offer : least;
    }
    return least;
}

INLINE uint32_t place_of_offer(int32_t offer) {
    return (uint32_t)((offer ^ -(offer >> OFFER_SHIFT & 1)) & ((1 << OFFER_SHIFT) - 1));
}

/* Not for a TERNARY block, nor ANY. False if the range has to be decoded after all. */
INLINE bool search_tiny_range(instruction_set isa, block_kind kind, const block_view *block,
                              uint32_t from, uint32_t stop, rivalry rivals, extreme *result) {
    const uint8_t *bytes = block->bytes;
    block_streams streams = {0};
    if (UNLIKELY(!locate_streams(isa, kind, block, &streams))) return false;
    uint32_t first = from, count = stop - from;
    uint64_t steps = low_mask(count);
    bit_tap tap;
    if (streams.repeats.ones) {
        first -= tap_bitmap(isa, bytes, streams.repeats_at, streams.repeats, from, count, true,
                            NULL, &tap);
        first = min32(first, streams.poppers.length);
        count = count_ones(isa, steps &= ~peek(&tap));
    }
    uint32_t before = count_ones_in(isa, bytes, streams.poppers_at, first);
    if (streams.flip) before = first - before;
    uint32_t pops = skip_codes(isa, bytes, streams.code_at, streams.side.code_size, before, NULL);
    uint64_t poppers =
        (load_bits(bytes, streams.poppers_at + first) ^ streams.flip) & low_mask(count);
    uint64_t ends = ~load_bits(bytes, streams.code_at + pops) & low_mask(WINDOW_BITS);
    if (UNLIKELY(count_ones(isa, ends) < count_ones(isa, poppers))) return false;

    bool starts_with_repeat = streams.repeats.ones && !(steps & 1);
    int32_t opening = starts_with_repeat ? 0 : poppers & 1 ? INT32_MAX : 2 << OFFER_SHIFT;
    uint64_t reds = streams.plain ? load_bits(bytes, streams.colors_at + from) : UINT64_MAX;
    int32_t least = least_offer(poppers, ends, reds, opening);
    /* Colors are slow to find, and only settle ties. */
    if (streams.fields.blues && least != opening) {
        int32_t if_blue = least_offer(poppers, ends, 0, opening);
        if (rivals.on_left || if_blue == opening ||
            place_of_offer(if_blue) != place_of_offer(least)) {
            uint64_t colored = poppers;
            if (!streams.direct) {
                colored = deposit(isa, extract(isa, ~ends << 1, ends), poppers);
                before = count_nonzero_codes(isa, bytes, streams.code_at,
                                             min32(pops, streams.side.code_size));
            }
            tap_bitmap(isa, bytes, streams.colors_at, streams.side.colors, before,
                       count_ones(isa, colored), true, NULL, &tap);
            least = least_offer(poppers, ends, ~deposit(isa, ~peek(&tap), colored), opening);
        }
    }
    uint32_t place = place_of_offer(least);
    if (streams.repeats.ones) place = least == opening ? 0 : select_one(isa, steps, place);
    *result = (extreme){2 * (streams.first_depth + first - pops) + (uint64_t)(least >> OFFER_SHIFT),
                        from + place};
    return true;
}

#endif
