/* Starting to read each kind of stream in its middle (SPEC.md section 4). */
#ifndef NSV_STREAM_READERS_H
#define NSV_STREAM_READERS_H

#include "very_sparse_bitmap.h"

/* Plain bits to read in order. However far malformed streams push `at`, reads stop at `end`. */
typedef struct {
    const uint8_t *bytes;
    uint32_t at, end;
    uint64_t flip;
} bit_tap;

/* Room for the plain bits of a stream that is not stored plainly. */
typedef struct {
    uint8_t bytes[MAX_BLOCK_SIZE / 8 + 32];
} bit_buffer;

INLINE uint64_t peek(const bit_tap *tap) {
    return load_bits(tap->bytes, min32(tap->at, tap->end)) ^ tap->flip;
}

INLINE bit_tap constant_tap(uint64_t bits) {
    static const uint8_t zeros[8] = {0};
    return (bit_tap){zeros, 0, 0, bits};
}

/* The ones among `count` bits from bit `at`. */
INLINE uint32_t count_ones_in(instruction_set isa, const uint8_t *bytes, uint32_t at,
                              uint32_t count) {
    bytes += at >> 3;
    count += at & 7;
    const uint8_t *last = bytes + count / 64 * 8;
    uint32_t ones = count_ones(isa, load64(last) & low_mask(count % 64)) -
                    count_ones(isa, *bytes & low_mask(at & 7));
    /* Pairs of words, and the odd one without a branch. */
    ones += count_ones(isa, load64(bytes) & -(uint64_t)(count / 64 % 2));
    for (bytes += count / 64 % 2 * 8; bytes < last; bytes += 16)
        ones += count_ones(isa, load64(bytes)) + count_ones(isa, load64(bytes + 8));
    return ones;
}

/* The bits that the first `count` unary codes from bit `at` take. Unless it is NULL, `nonzero`
 * receives how many of these codes have a one. */
INLINE uint32_t skip_codes(instruction_set isa, const uint8_t *bytes, uint32_t at, uint32_t size,
                           uint32_t count, uint32_t *nonzero) {
    if (nonzero) *nonzero = 0;
    if (UNLIKELY(!count)) return 0;
    const uint8_t *next = bytes + (at >> 3), *last = bytes + ((at + size) >> 3);
    /* The bits before `at` become empty codes. */
    uint64_t ends = ~load64(next) | low_mask(at & 7), before = 1;
    uint32_t found = 0;
    count += (at & 7) - 1;
    for (uint32_t ended; (ended = count_ones(isa, ends)) <= count; ends = ~load64(next)) {
        count -= ended;
        if (nonzero) found += count_ones(isa, ends & ~(2 * ends + before));
        before = ends >> 63;
        if (UNLIKELY((next += 8) > last)) return size;
    }
    unsigned end = select_one(isa, ends, count);
    if (nonzero) *nonzero = found + count_ones(isa, (ends & ~(2 * ends + before)) << (63 - end));
    return 8 * (uint32_t)(next - bytes) + end + 1 - at;
}

/* The shortest mask from bit 0 that takes in `count` ones of a window, or else the whole window. */
INLINE uint64_t through_ones(instruction_set isa, uint64_t bits, uint32_t count) {
    return low_mask(min32(select_one(isa, bits << 1 | 1, min32(count, 63)), WINDOW_BITS));
}

/* How much of the high part of a sparse bitmap lies before a position, and so before all later
 * ones: `read` bits with `index` rare bits among them. */
typedef struct {
    uint32_t read, index;
} sparse_cursor;

/* Marks the rare bits among the `span` from bit `from` in `words`, which are zero, or NULL if
 * `span` is; returns how many precede them. If `brief`, there is just one word. Positions count
 * `all_bits`, or else only the common ones. The cursor is for `from` or an earlier position, and is
 * moved up to `from`. */
INLINE uint32_t expand_sparse(instruction_set isa, const uint8_t *bytes, uint32_t at,
                              bitmap_layout bitmap, sparse_cursor *cursor, uint32_t from,
                              uint32_t span, bool brief, bool all_bits, uint8_t *restrict words) {
    uint32_t shift = bitmap.shift, high_at = at + bitmap.rare * shift;
    uint32_t high_size = bitmap.size - bitmap.rare * shift, read = cursor->read,
             index = cursor->index;

    /* A rare bit's position is its total plus its index. So in the high part, a one stands for
     * 2^shift positions and a zero for one more. Whatever stands for less than `from` is skipped.
     */
    uint64_t ends;
    for (;; read += WINDOW_BITS) {
        ends = ~load_bits(bytes, high_at + read) & low_mask(WINDOW_BITS);
        uint32_t passed = index + count_ones(isa, ends);
        if (((read + WINDOW_BITS + 1 - passed) << shift) + (all_bits ? passed : 0) > from ||
            read + WINDOW_BITS >= high_size)
            break;
        index = passed;
    }
    *cursor = (sparse_cursor){read, index};
    /* Were there no zeros, a few too many ones would be skipped; their zeros correct that. */
    uint32_t spare = from - ((read - index) << shift) - (all_bits ? index : 0);
    uint64_t skip_mask = through_ones(isa, ~ends, spare >> shift);
    if (all_bits)
        skip_mask = through_ones(
            isa, ~ends, (spare - min32(count_ones(isa, ends & skip_mask), spare)) >> shift);
    index = min32(index + count_ones(isa, ends & skip_mask), bitmap.rare);
    ends &= ~skip_mask;

    uint32_t before = index, low_at = at + index * shift, mask = (uint32_t)low_mask(shift);
    for (; index < bitmap.rare; index++, low_at += shift, ends &= ends - 1) {
        while (UNLIKELY(!ends)) {
            if ((read += WINDOW_BITS) >= high_size) return before;
            ends = ~load_bits(bytes, high_at + read) & low_mask(WINDOW_BITS);
        }
        uint32_t total = (read + lowest_bit(ends) - index) << shift |
                         ((uint32_t)load_bits(bytes, low_at) & mask);
        int32_t bit = (int32_t)(total + (all_bits ? index : 0) - from);
        if (bit >= (int32_t)span) break;
        uint32_t early = words ? (uint32_t)bit >> 31 : 1;
        uint8_t *word = brief ? words : words + ((uint32_t)bit & (early - 1)) / 64 * 8;
        if (words) store64(word, load64(word) | (uint64_t)(early ^ 1) << (uint32_t)bit % 64);
        before += early;
    }
    return before;
}

/* Sets `tap` to give `span` bits of a bitmap from bit `from`; returns the ones before them. If
 * `brief`, the span is at most 32 and the tap will not be moved. */
INLINE uint32_t tap_bitmap(instruction_set isa, const uint8_t *bytes, uint32_t at,
                           bitmap_layout bitmap, uint32_t from, uint32_t span, bool brief,
                           bit_buffer *buffer, bit_tap *tap) {
    from = min32(from, bitmap.length);
    if (UNLIKELY(!bitmap.rare)) {
        *tap = constant_tap(bitmap.ones ? UINT64_MAX : 0);
        return bitmap.ones ? from : 0;
    }
    if (!bitmap.shift) {
        *tap = brief ? constant_tap(load_bits(bytes, at + from))
                     : (bit_tap){bytes, at + from, at + bitmap.length, 0};
        return count_ones_in(isa, bytes, at, from);
    }
    uint64_t flip = -(uint64_t)zero_is_rare(bitmap);
    few_bits few = {{0}};
    if (brief && decode_few(isa, bytes, at, bitmap, &few)) {
        few_window window = few_from(&few, from, true);
        *tap = constant_tap(window.bits ^ flip);
        return flip ? from - window.before : window.before;
    }
    uint8_t word[8] = {0};
    if (!brief) memset(buffer->bytes, 0, 160);
    if (!brief && span > 1024) memset(buffer->bytes, 0, span / 8 + 16);
    uint32_t rare = expand_sparse(isa, bytes, at, bitmap, &(sparse_cursor){0, 0}, from, span, brief,
                                  true, brief ? word : buffer->bytes);
    *tap = brief ? constant_tap(load64(word) ^ flip) : (bit_tap){buffer->bytes, 0, span, flip};
    return flip ? from - rare : rare;
}

/* Reads the counts of a shifted side in order. */
typedef struct {
    bit_tap low, high;
    unsigned shift;
    uint64_t high_total, total;
} shifted_reader;

static inline uint64_t next_shifted_count(shifted_reader *reader) {
    uint64_t ends;
    while (!(ends = ~peek(&reader->high) & low_mask(WINDOW_BITS)) &&
           reader->high.at < reader->high.end) {
        reader->high.at += WINDOW_BITS;
        reader->high_total += WINDOW_BITS;
    }
    unsigned ones = lowest_bit(ends | (uint64_t)1 << WINDOW_BITS);
    reader->high.at += ones + 1;
    reader->high_total += ones;
    uint64_t earlier = reader->total;
    reader->total =
        reader->high_total << reader->shift | (peek(&reader->low) & low_mask(reader->shift));
    reader->low.at += reader->shift;
    return reader->total - earlier;
}

#endif
