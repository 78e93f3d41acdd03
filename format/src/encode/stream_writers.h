/* Writing each kind of stream (SPEC.md sections 4 and 5.3). */
#ifndef NSV_STREAM_WRITERS_H
#define NSV_STREAM_WRITERS_H

#include "../base/lanes.h"
#include "steps.h"

#define BLOCK_WORDS (MAX_BLOCK_SIZE / 64)

INLINE void put_word(bit_writer *writer, uint64_t bits, unsigned count) {
    put_bits(writer, bits & UINT32_MAX, min32(count, 32));
    put_bits(writer, bits >> 32, count - min32(count, 32));
}

INLINE void put_ones(bit_writer *writer, uint64_t count) {
    for (; UNLIKELY(count > WINDOW_BITS); count -= WINDOW_BITS)
        put_bits(writer, low_mask(WINDOW_BITS), WINDOW_BITS);
    put_bits(writer, low_mask((unsigned)count), (unsigned)count);
}

INLINE void put_unary(bit_writer *writer, uint64_t ones) {
    if (UNLIKELY(ones >= WINDOW_BITS)) {
        put_ones(writer, ones);
        ones = 0;
    }
    put_bits(writer, low_mask((unsigned)ones), (unsigned)ones + 1);
}

/* A writer for the bits after the next `count`, which it sets to zero. */
INLINE bit_writer leave_gap(bit_writer writer, uint32_t count) {
    for (; count; count -= min32(count, WINDOW_BITS))
        put_bits(&writer, 0, min32(count, WINDOW_BITS));
    return writer;
}

/* Writes a counts code from its running totals, both of its parts at once. */
typedef struct {
    bit_writer high;
    uint8_t *low_bytes;
    uint32_t low_at, shift;
    uint64_t high_total;
} counts_writer;

INLINE counts_writer start_counts(bit_writer writer, uint32_t count, uint32_t shift) {
    return (counts_writer){leave_gap(writer, count * shift), writer.next, writer.pending_count,
                           shift, 0};
}

INLINE void put_total(counts_writer *writer, uint64_t total) {
    uint8_t *word = writer->low_bytes + (writer->low_at >> 3);
    uint64_t low = (total & low_mask(writer->shift)) << (writer->low_at & 7);
    store64(word, load64(word) | low);
    /* The last low bits may share a byte with the high part, which is still being written. */
    writer->high.pending = *writer->high.next & low_mask(writer->high.pending_count);
    writer->low_at += writer->shift;
    put_unary(&writer->high, (total >> writer->shift) - writer->high_total);
    writer->high_total = total >> writer->shift;
}

INLINE bit_writer finish_counts(counts_writer *writer, uint64_t limit) {
    put_ones(&writer->high, (limit >> writer->shift) - writer->high_total);
    return writer->high;
}

/* Writes the bitmap of those bits of `bits` that lie under `among`. */
INLINE void put_bitmap(instruction_set isa, bit_writer *writer, bitmap_layout bitmap,
                       const uint64_t *bits, const uint64_t *among, uint32_t words) {
    if (!bitmap.rare) return;
    if (!bitmap.shift) {
        for (uint32_t w = 0; w < words; w++)
            put_word(writer, extract(isa, bits[w], among[w]), count_ones(isa, among[w]));
        return;
    }
    counts_writer counts = start_counts(*writer, bitmap.rare, bitmap.shift);
    uint64_t flip = -(uint64_t)zero_is_rare(bitmap), common = 0;
    for (uint32_t w = 0; w < words; w++) {
        uint64_t rare = (bits[w] ^ flip) & among[w], others = among[w] & ~rare;
        for (; rare; rare &= rare - 1)
            put_total(&counts, common + count_ones(isa, others & ~rare & (rare - 1)));
        common += count_ones(isa, others);
    }
    *writer = finish_counts(&counts, common);
}

/* Runs the statement that follows with `pops` set for each element that `masks` marks. */
#define FOR_POPS_IN(side, masks)                                                                   \
    for (uint32_t at = 0; at < (side).count; at += 64)                                             \
        for (uint64_t left = (masks)[at / 64], pops = 0;                                           \
             left && (pops = pops_at((side).codes, (side).many_pops, at + lowest_bit(left)), 1);   \
             left &= left - 1)

/* `pops - least` in unary, for each element of `coded`. */
INLINE void put_unary_pops(bit_writer *writer, side_steps side, const uint64_t *coded,
                           unsigned least) {
    FOR_POPS_IN(side, coded) put_unary(writer, pops - least);
}

#if NSV_X86
/* Packing eight bytes of ones under a mask joins eight codes at once. */
TARGET_AVX2 static inline void put_unary_side_avx2(bit_writer *result, side_steps side,
                                                   const uint64_t *poppers, bool with_repeats) {
    /* A byte has a one for each pop, or is 0xFF if there are more than seven. */
    uint8_t masks[MAX_BLOCK_SIZE + 32];
    __m256i table = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(0, 0, 1, (char)with_repeats, 3, 3, 7, 7, 15, 15, 31, 31, 63, 63, 127, 127));
    for (uint32_t at = 0; at < side.count; at += 32) {
        __m256i codes = load_half(side.codes + at, 0), limit = _mm256_set1_epi8(16);
        __m256i many = _mm256_cmpeq_epi8(_mm256_min_epu8(codes, limit), limit);
        _mm256_storeu_si256((void *)(masks + at),
                            _mm256_or_si256(_mm256_shuffle_epi8(table, codes), many));
    }
    memset(masks + side.count, 0, 16);
    bit_writer writer = *result;
    for (size_t at = 0; at < side.count; at += 16) {
        uint64_t first = load64(masks + at), second = load64(masks + at + 8);
        unsigned first_size = (unsigned)_mm_popcnt_u64(first),
                 size = first_size + (unsigned)_mm_popcnt_u64(second);
        if (UNLIKELY((first | second) & TOP_OF_EACH_BYTE || size > WINDOW_BITS)) {
            uint64_t few = poppers[at / 64] >> at % 64 & 0xFFFF;
            put_unary_pops(&writer, (side_steps){side.codes + at, side.many_pops + at, 16}, &few,
                           1);
        } else {
            put_bits(&writer,
                     _pext_u64(first >> 1, first) | _pext_u64(second >> 1, second) << first_size,
                     size);
        }
    }
    *result = writer;
}
#endif

INLINE void put_unary_side(instruction_set isa, bit_writer *writer, side_steps side,
                           const uint64_t *poppers, bool with_repeats) {
    (void)with_repeats;
    ON_X86(isa != ISA_PORTABLE, put_unary_side_avx2(writer, side, poppers, with_repeats));
    if (isa == ISA_PORTABLE) put_unary_pops(writer, side, poppers, 1);
}

INLINE void put_shifted_side(bit_writer *writer, side_steps side, const uint64_t *poppers,
                             uint32_t count, uint32_t shift) {
    counts_writer counts = start_counts(*writer, count, shift);
    uint64_t total = 0;
    FOR_POPS_IN(side, poppers) put_total(&counts, total += pops - 1);
    *writer = finish_counts(&counts, total);
}

/* Writes a trit for each element of `among`: how many of `once` and `twice` mark it. */
INLINE void put_trits(instruction_set isa, bit_writer *writer, const uint64_t *among,
                      const uint64_t *once, const uint64_t *twice, uint32_t words) {
#define BASE_3(b)                                                                                  \
    ((b) % 2 + (b) / 2 % 2 * 3 + (b) / 4 % 2 * 9 + (b) / 8 % 2 * 27 + (b) / 16 % 2 * 81)
    static const uint8_t in_base_3[32] = {FOR_16_BYTES(BASE_3, 0x0), FOR_16_BYTES(BASE_3, 0x1)};
#undef BASE_3
    uint8_t planes[2][8 * BLOCK_WORDS + 16];
    bit_writer first = {planes[0], 0, 0}, second = {planes[1], 0, 0};
    uint32_t count = 0;
    for (uint32_t w = 0; w < words; w++) {
        unsigned trits = count_ones(isa, among[w]);
        put_word(&first, extract(isa, once[w], among[w]), trits);
        put_word(&second, extract(isa, twice[w], among[w]), trits);
        count += trits;
    }
    for (uint32_t at = 0; at < count; at += 5)
        put_bits(writer,
                 (uint64_t)in_base_3[load_bits(planes[0], at) & 31] +
                     in_base_3[load_bits(planes[1], at) & 31],
                 8);
}

#endif
