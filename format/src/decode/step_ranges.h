/* From positions to steps and back, in a block with nothing missing: counting its repeats. */
#ifndef NSV_STEP_RANGES_H
#define NSV_STEP_RANGES_H

#include "stream_readers.h"

/* The steps among some positions, and what is known of the repeats from there on. */
typedef struct {
    few_bits few;
    sparse_cursor cursor;
    uint32_t first, count;
    bool starts_with_repeat, has_few;
} step_range;

/* Of a sparse bitmap: whether both parts of its first count are zero. */
INLINE bool starts_with_rare_bit(const uint8_t *bytes, uint32_t at, bitmap_layout bitmap) {
    return !((load_bits(bytes, at) & low_mask(bitmap.shift)) |
             (load_bits(bytes, at + bitmap.rare * bitmap.shift) & 1));
}

/* False if C is malformed. */
INLINE bool find_steps(instruction_set isa, const block_view *block, const block_streams *streams,
                       uint32_t from, uint32_t stop, step_range *steps) {
    const uint8_t *bytes = block->bytes;
    bitmap_layout repeats = streams->repeats;
    uint32_t at = streams->repeats_at, before = 0, through = 0, first_bit = 0;
    steps->cursor = (sparse_cursor){0, 0};
    steps->has_few = decode_few(isa, bytes, at, repeats, &steps->few);
    if (steps->has_few) {
        few_window window = few_from(&steps->few, from, true);
        before = window.before;
        first_bit = window.bits;
        through = few_from(&steps->few, stop, true).before;
    } else if (repeats.shift) {
        uint8_t word[8] = {0};
        if (from) {
            before =
                expand_sparse(isa, bytes, at, repeats, &steps->cursor, from, 1, true, true, word);
            first_bit = word[0];
        } else {
            first_bit = starts_with_rare_bit(bytes, at, repeats);
        }
        sparse_cursor ahead = steps->cursor;
        through = stop == block->length
                      ? repeats.rare
                      : expand_sparse(isa, bytes, at, repeats, &ahead, stop, 0, true, true, NULL);
    } else if (repeats.rare) {
        before = count_ones_in(isa, bytes, at, from);
        first_bit = (uint32_t)load_bits(bytes, at + from);
        through = before + count_ones_in(isa, bytes, at + from, stop - from);
    }
    /* Where the bitmap is not plain, its rare bits were counted, and those may be the steps. */
    bool counted_steps = zero_is_rare(repeats) && (repeats.shift || !repeats.rare);
    steps->starts_with_repeat = (first_bit & 1) ^ counted_steps;
    steps->first = counted_steps ? before : from - before;
    uint32_t step_stop = counted_steps ? through : stop - through;
    steps->count = step_stop - steps->first;
    return step_stop <= streams->poppers.length && steps->first <= step_stop &&
           steps->count <= stop - from;
}

/* `step` is one of `steps`. */
INLINE uint32_t position_of_step(instruction_set isa, const uint8_t *bytes,
                                 const block_streams *streams, step_range *steps, uint32_t step) {
    bitmap_layout repeats = streams->repeats;
    uint32_t at = streams->repeats_at, shift = repeats.shift, lows = repeats.rare * shift;
    if (!repeats.ones) return step;
    if (shift && !zero_is_rare(repeats))
        return step + (steps->has_few ? few_from(&steps->few, step + 1, false).before
                                      : expand_sparse(isa, bytes, at, repeats, &steps->cursor,
                                                      step + 1, 0, true, false, NULL));
    /* The steps are the zeros of a plain bitmap, or the rare bits of a sparse one. */
    uint32_t high =
        skip_codes(isa, bytes, at + lows, repeats.size - lows, step + 1, NULL) - (step + 1);
    return step +
           (uint32_t)(high << shift | (load_bits(bytes, at + step * shift) & low_mask(shift)));
}

#endif
