/* Starting to read each kind of stream in its middle (SPEC.md section 4). */
#ifndef NSV_STREAMS_H
#define NSV_STREAMS_H

#include "block_layout.h"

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

INLINE bit_tap constant_tap(bool bit) {
    static const uint8_t zeros[8] = {0};
    return (bit_tap){zeros, 0, 0, -(uint64_t)bit};
}

/* The ones among `count` bits from bit `at`. */
INLINE uint32_t count_ones_in(instruction_set isa, const uint8_t *bytes, uint32_t at,
                              uint32_t count) {
    bytes += at >> 3;
    count += at & 7;
    uint32_t ones = -count_ones(isa, *bytes & low_mask(at & 7));
    for (; count >= 64; count -= 64, bytes += 8) ones += count_ones(isa, load64(bytes));
    return ones + count_ones(isa, load64(bytes) & low_mask(count));
}

/* The bits that the first `count` unary codes from bit `at` take. Unless it is NULL, `nonzero`
 * receives how many of these codes have a one. */
INLINE uint32_t skip_codes(instruction_set isa, const uint8_t *bytes, uint32_t at, uint32_t size,
                           uint32_t count, uint32_t *nonzero) {
    uint32_t word_at = at & ~7u, end = at + size, found = 0;
    /* The bits before `at` become empty codes, and so does one more, which ends at `at`. */
    uint64_t word = load64(bytes + (word_at >> 3)) & ~low_mask(at & 7), carry = 0;
    if (nonzero) *nonzero = 0;
    if (!count) return 0;
    count += (at & 7) - 1;
    for (;;) {
        uint32_t ends = count_ones(isa, ~word);
        if (ends > count) break;
        count -= ends;
        if (nonzero) found += count_ones(isa, ~word & (word << 1 | carry));
        carry = word >> 63;
        word_at += 64;
        if (UNLIKELY(word_at >= end)) return size;
        word = load64(bytes + (word_at >> 3));
    }
    unsigned last = select_one(isa, ~word, count);
    if (nonzero) *nonzero = found + count_ones(isa, (~word & (word << 1 | carry)) << (63 - last));
    return word_at + last + 1 - at;
}

/* Marks in `buffer` the rare bits among the `span` from bit `from`; returns how many precede. */
INLINE uint32_t expand_sparse(instruction_set isa, const uint8_t *bytes, uint32_t at,
                              bitmap_layout bitmap, uint32_t from, uint32_t span,
                              bit_buffer *buffer) {
    memset(buffer->bytes, 0, 16);
    if (span > 64) memset(buffer->bytes + 16, 0, span / 8);
    uint32_t shift = bitmap.shift, high_at = at + bitmap.rare * shift;
    uint32_t high_size = bitmap.size - bitmap.rare * shift, read = 0, index = 0;

    /* After `read` high bits that end `index` codes, no rare bit so far is at or past this. */
#define REACH_OF(read, index) ((((read) - (index) + 1) << shift) + (index))
    uint64_t ends = ~load_bits(bytes, high_at) & low_mask(WINDOW_BITS);
    while (read + WINDOW_BITS < high_size &&
           REACH_OF(read + WINDOW_BITS, index + count_ones(isa, ends)) <= from) {
        index += count_ones(isa, ends);
        read += WINDOW_BITS;
        ends = ~load_bits(bytes, high_at + read) & low_mask(WINDOW_BITS);
    }
    ends &= low_mask(min32(high_size - read, WINDOW_BITS));
    unsigned skipped = 0;
    UNROLL(4)
    for (unsigned step = 32; step >= 4; step /= 2) {
        uint32_t passed = index + count_ones(isa, ends & low_mask(skipped + step));
        skipped += step & -(unsigned)(REACH_OF(read + skipped + step, passed) <= from);
    }
#undef REACH_OF
    index += count_ones(isa, ends & low_mask(skipped));
    ends &= ~low_mask(skipped);

    uint32_t before = index;
    while (index < bitmap.rare) {
        if (UNLIKELY(!ends)) {
            read += WINDOW_BITS;
            if (read >= high_size) break;
            ends = ~load_bits(bytes, high_at + read) & low_mask(WINDOW_BITS);
            continue;
        }
        uint32_t low = (uint32_t)(load_bits(bytes, at + index * shift) & low_mask(shift));
        uint32_t position = ((read + lowest_bit(ends) - index) << shift | low) + index;
        if (position >= from + span) break;
        bool inside = position >= from;
        uint32_t bit = (position - from) & -(uint32_t)inside;
        uint8_t *word = buffer->bytes + bit / 64 * 8;
        store64(word, load64(word) | (uint64_t)inside << bit % 64);
        before += !inside;
        ends &= ends - 1;
        index++;
    }
    return before;
}

/* Sets `tap` to give `span` bits of a bitmap from bit `from`; returns the ones before them. */
INLINE uint32_t tap_bitmap(instruction_set isa, const uint8_t *bytes, uint32_t at,
                           bitmap_layout bitmap, uint32_t from, uint32_t span, bit_buffer *buffer,
                           bit_tap *tap) {
    from = min32(from, bitmap.length);
    if (!bitmap.rare) {
        *tap = constant_tap(bitmap.ones);
        return bitmap.ones ? from : 0;
    }
    if (!bitmap.shift) {
        *tap = (bit_tap){bytes, at + from, at + bitmap.length, 0};
        return count_ones_in(isa, bytes, at, from);
    }
    uint32_t rare = expand_sparse(isa, bytes, at, bitmap, from, span, buffer);
    *tap = (bit_tap){buffer->bytes, 0, span, -(uint64_t)zero_is_rare(bitmap)};
    return zero_is_rare(bitmap) ? from - rare : rare;
}

#define TRITS_FROM(b, least)                                                                       \
    (((b) % 3 >= (least)) | ((b) / 3 % 3 >= (least)) << 1 | ((b) / 9 % 3 >= (least)) << 2 |        \
     ((b) / 27 % 3 >= (least)) << 3 | ((b) / 81 >= (least)) << 4)
#define TRIT_MASKS(b) (TRITS_FROM(b, 1) | TRITS_FROM(b, 2) << 8)
#define TRIT_COUNTS(b) (ONES_OF_BYTE(TRITS_FROM(b, 1)) | ONES_OF_BYTE(TRITS_FROM(b, 2)) << 16)

/* Sets taps[k] to say which of `span` trits from trit `from` exceed k, and before[k] to how many
 * of the earlier ones do. */
INLINE void tap_trits(instruction_set isa, const uint8_t *trits, uint32_t count, uint32_t from,
                      uint32_t span, bit_buffer buffers[2], bit_tap taps[2], uint32_t before[2]) {
    static const uint16_t masks[256] = {FOR_ALL_BYTES(TRIT_MASKS)};
    static const uint32_t counts[256] = {FOR_ALL_BYTES(TRIT_COUNTS)};
    from = min32(from, count);
    uint32_t first = from / 5, stop = bytes_for_trits(min32(from + span, count)), passed = 0;
    for (uint32_t byte = 0; byte < first; byte++) passed += counts[trits[byte]];
    UNROLL(2)
    for (unsigned k = 0; k < 2; k++) {
        bit_writer writer = {buffers[k].bytes, 0, 0};
        for (uint32_t byte = first; byte <= stop; byte += 8) {
            uint64_t bits = 0;
            UNROLL(8)
            for (unsigned i = 0; i < 8; i++)
                bits |= (uint64_t)(masks[trits[byte + i]] >> 8 * k & 31) << 5 * i;
            put_bits(&writer, bits, 40);
        }
        put_bits(&writer, 0, 0);
        taps[k] = (bit_tap){buffers[k].bytes, from % 5, 5 * (stop - first), 0};
        before[k] =
            (passed >> 16 * k & 0xFFFF) + count_ones(isa, buffers[k].bytes[0] & low_mask(from % 5));
    }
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
