/* The extreme of a long range in a block of a common kind, without decoding its tiles.
 *
 * Past the range's first element only a popper can be the minimum, and a popper's depth is where
 * its one lies in U less where its code ends in E. So both streams are listed as positions and
 * subtracted. Repeats and colors are looked up only for the few poppers that come out least.
 *
 *     value               2  6  7  4  8  9  3  5
 *     pops                0  0  0  2  0  0  3  0
 *     U                   0  0  0  1  0  0  1  0     ones at    3  6
 *     E                            10       110      zeros at   1  4
 *     depth, less that before the range                         2  2
 *
 * The 4 and the 3 tie in depth, and the 3 is red, so it is the least of the poppers. It still
 * loses to the first element, whose depth is 1. */
#ifndef NSV_POPPER_SEARCH_H
#define NSV_POPPER_SEARCH_H

#include "../base/lanes.h"
#include "stream_readers.h"

#define MAX_SEARCHED 1024
/* Keeps every depth within 16 bits. */
#define MAX_SEARCHED_CODE 16000
/* With more, finding their colors one by one is slower than decoding tiles. */
#define MAX_SEARCHED_TIES 16

typedef struct {
    _Alignas(32) uint16_t at[MAX_SEARCHED + 2 * 64];
} position_list;

#if NSV_X86
TARGET_AVX2 static inline void list_window_avx2(uint64_t bits, uint32_t first, uint16_t *list) {
    __m128i base = _mm_set1_epi16((int16_t)first);
    UNROLL(7)
    for (unsigned bit = 0; bit < WINDOW_BITS; bit += 8) {
        size_t byte = (uint8_t)(bits >> bit);
        __m128i positions =
            _mm_cvtepu8_epi16(_mm_cvtsi64_si128((int64_t)bit_positions((uint8_t)byte)));
        _mm_storeu_si128((void *)list, _mm_add_epi16(positions, base));
        base = _mm_add_epi16(base, _mm_set1_epi16(8));
        list += _mm_popcnt_u64(byte);
    }
}

TARGET_AVX2 static inline __m256i depths_avx2(const position_list *steps, const position_list *ends,
                                              uint32_t at) {
    return _mm256_sub_epi16(_mm256_load_si256((const void *)(steps->at + at)),
                            _mm256_load_si256((const void *)(ends->at + at)));
}

TARGET_AVX2 static inline int least_depth_avx2(const position_list *steps,
                                               const position_list *ends, uint32_t count) {
    __m256i least = depths_avx2(steps, ends, 0);
    for (uint32_t at = 16; at < count; at += 16)
        least = _mm256_min_epi16(least, depths_avx2(steps, ends, at));
    __m128i half = _mm_min_epi16(_mm256_castsi256_si128(least), _mm256_extracti128_si256(least, 1));
    half = _mm_minpos_epu16(_mm_xor_si128(half, _mm_set1_epi16(INT16_MIN)));
    return (uint16_t)_mm_cvtsi128_si32(half) + INT16_MIN;
}

TARGET_AVX2 static inline uint32_t
at_depth_avx2(const position_list *steps, const position_list *ends, uint32_t at, int depth) {
    __m256i wanted = _mm256_set1_epi16((int16_t)depth);
    __m256i equal =
        _mm256_packs_epi16(_mm256_cmpeq_epi16(depths_avx2(steps, ends, at), wanted),
                           _mm256_cmpeq_epi16(depths_avx2(steps, ends, at + 16), wanted));
    return (uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(equal, 0xD8));
}
#endif

/* Appends the ones of a window to `list`, plus `first`, and may overwrite eight entries more. */
INLINE void list_window(instruction_set isa, uint64_t bits, uint32_t first, uint16_t *list) {
    ON_X86(isa != ISA_PORTABLE, list_window_avx2(bits, first, list));
    for (; isa == ISA_PORTABLE && bits; bits &= bits - 1)
        *list++ = (uint16_t)(first + lowest_bit(bits));
}

/* Both lists have been filled up for 32 entries past `count`. */
INLINE int least_depth(instruction_set isa, const position_list *steps, const position_list *ends,
                       uint32_t count) {
    ON_X86(isa != ISA_PORTABLE, return least_depth_avx2(steps, ends, count));
    int16_t least = INT16_MAX;
    for (uint32_t i = 0; i < ((count + 15) & ~15u); i++) {
        int16_t depth = (int16_t)(steps->at[i] - ends->at[i]);
        least = depth < least ? depth : least;
    }
    return least;
}

/* Which of the 32 poppers from `at` have this depth. */
INLINE uint32_t at_depth(instruction_set isa, const position_list *steps, const position_list *ends,
                         uint32_t at, int depth) {
    ON_X86(isa != ISA_PORTABLE, return at_depth_avx2(steps, ends, at, depth));
    uint8_t equal[32];
    for (uint32_t i = 0; i < 32; i++)
        equal[i] = (int16_t)(steps->at[at + i] - ends->at[at + i]) == (int16_t)depth ? 0xFF : 0;
    uint64_t mask = 0;
    for (unsigned i = 0; i < 32; i += 8) mask |= top_bits_of_bytes(load64(equal + i)) << i;
    return (uint32_t)mask;
}

/* The codes with a one among the `size` bits from `at`, where a code starts. */
INLINE uint32_t count_nonzero_codes(instruction_set isa, const uint8_t *bytes, uint32_t at,
                                    uint32_t size) {
    /* Steps of seven bytes overlap by the bit that tells whether the next one ends a run. */
    const uint8_t *next = bytes + (at >> 3);
    uint64_t bits = load64(next) & ~low_mask(at & 7);
    uint32_t found = 0;
    for (size += at & 7; size > WINDOW_BITS; size -= WINDOW_BITS, bits = load64(next += 7))
        found += count_ones(isa, (bits & ~(bits >> 1)) << 8);
    return found + count_ones(isa, bits & ~(bits >> 1) & low_mask(size));
}

/* The position in the block of a step. `few` has the repeats, or is NULL. */
INLINE uint32_t position_of_step(instruction_set isa, const uint8_t *bytes,
                                 const block_streams *streams, const few_bits *few, uint32_t step) {
    bitmap_layout repeats = streams->repeats;
    if (!repeats.ones) return step;
    if (few) return step + few_from(few, step + 1, false).before;
    if (!repeats.shift)
        return skip_codes(isa, bytes, streams->repeats_at, repeats.size, step + 1, NULL) - 1;
    uint8_t unused[8] = {0};
    return step + expand_sparse(isa, bytes, streams->repeats_at, repeats, step + 1, 0, true, false,
                                unused);
}

/* The poppers of a range, counted from its first. */
typedef struct {
    position_list steps, ends;
    /* In a plain block, their colors. */
    uint8_t reds[MAX_SEARCHED / 8 + 16];
    uint32_t count, poppers_before, code_before;
} popper_lists;

/* False if E runs out. */
INLINE bool list_poppers(instruction_set isa, const block_view *block, const block_streams *streams,
                         uint32_t first_step, uint32_t step_count, popper_lists *lists) {
    const uint8_t *bytes = block->bytes;
    uint32_t count = 0, ended = 0;
    bit_writer reds = {lists->reds, 0, 0};
    for (uint32_t read = 0; read < step_count; read += WINDOW_BITS) {
        uint64_t bits = load_bits(bytes, streams->poppers_at + first_step + read) ^ streams->flip;
        bits &= low_mask(min32(step_count - read, WINDOW_BITS));
        list_window(isa, bits, read, lists->steps.at + count);
        count += count_ones(isa, bits);
        if (streams->plain)
            put_bits(&reds,
                     extract(isa, load_bits(bytes, streams->colors_at + first_step + read), bits),
                     count_ones(isa, bits));
    }
    for (uint32_t read = 0; ended < count; read += WINDOW_BITS) {
        if (UNLIKELY(lists->code_before + read >= streams->side.code_size)) return false;
        uint64_t bits =
            ~load_bits(bytes, streams->code_at + lists->code_before + read) & low_mask(WINDOW_BITS);
        list_window(isa, bits, read, lists->ends.at + ended);
        ended += count_ones(isa, bits);
    }
    memset(lists->steps.at + count, 0x40, 32 * sizeof *lists->steps.at);
    memset(lists->ends.at + count, 0, 32 * sizeof *lists->ends.at);
    lists->count = count;
    return !count || lists->code_before + lists->ends.at[count - 1] < streams->side.code_size;
}

/* How many colors are fetched at a time, going backwards. */
#define COLOR_WINDOW 8

/* Of the `count` poppers in `tied`, the last that is red, or else the first. */
INLINE uint32_t last_red(instruction_set isa, const uint8_t *bytes, const block_streams *streams,
                         const popper_lists *lists, const uint16_t *tied, uint32_t count,
                         bool *red) {
    uint32_t code_at = streams->code_at + lists->code_before, counted_to = 0, colored = 0;
    uint32_t window_start = UINT32_MAX;
    bit_tap window = constant_tap(0);
    for (uint32_t i = count; i--;) {
        uint32_t popper = tied[i], color = lists->poppers_before + popper;
        *red = true;
        if (!streams->direct) {
            uint32_t start = popper ? lists->ends.at[popper - 1] + 1u : 0;
            if (start == lists->ends.at[popper]) return popper;
            if (i + 1 == count)
                colored =
                    count_nonzero_codes(isa, bytes, streams->code_at, lists->code_before + start);
            else
                colored -= count_nonzero_codes(isa, bytes, code_at + start, counted_to - start);
            counted_to = start;
            color = colored;
        }
        if (color - window_start >= COLOR_WINDOW || i + 1 == count) {
            window_start = color - min32(color, i ? COLOR_WINDOW - 1 : 0);
            tap_bitmap(isa, bytes, streams->colors_at, streams->side.colors, window_start,
                       color + 1 - window_start, true, NULL, &window);
        }
        if (peek(&window) >> (color - window_start) & 1) return popper;
    }
    *red = false;
    return tied[0];
}

/* False if the range has to be decoded after all. */
INLINE bool search_poppers(instruction_set isa, block_kind kind, const block_view *block,
                           uint32_t from, uint32_t stop, extreme *result) {
    block_streams streams = {0};
    if (UNLIKELY(!locate_streams(isa, kind, block, &streams) || zero_is_rare(streams.repeats) ||
                 stop - from > MAX_SEARCHED || streams.side.code_size > MAX_SEARCHED_CODE))
        return false;
    const uint8_t *bytes = block->bytes;
    uint32_t first_step = from, step_stop = stop, steps = streams.poppers.length;
    bit_tap starts_with_repeat = constant_tap(0), unused;
    few_bits few = {{0}};
    bool few_repeats = decode_few(isa, bytes, streams.repeats_at, streams.repeats, &few);
    if (few_repeats) {
        few_window window = few_from(&few, from, true);
        first_step -= window.before;
        step_stop -= few_from(&few, stop, true).before;
        starts_with_repeat = constant_tap(window.bits);
    } else if (streams.repeats.ones) {
        first_step -= tap_bitmap(isa, bytes, streams.repeats_at, streams.repeats, from, 1, true,
                                 NULL, &starts_with_repeat);
        step_stop -= stop == block->length
                         ? streams.repeats.ones
                         : tap_bitmap(isa, bytes, streams.repeats_at, streams.repeats, stop, 0,
                                      true, NULL, &unused);
    }
    if (UNLIKELY(step_stop > steps || first_step > step_stop ||
                 step_stop - first_step > stop - from))
        return false;

    popper_lists lists;
    uint32_t ones = count_ones_in(isa, bytes, streams.poppers_at, first_step);
    lists.poppers_before = streams.flip ? first_step - ones : ones;
    lists.code_before =
        skip_codes(isa, bytes, streams.code_at, streams.side.code_size, lists.poppers_before, NULL);
    if (UNLIKELY(!list_poppers(isa, block, &streams, first_step, step_stop - first_step, &lists)))
        return false;

    uint64_t depth = streams.first_depth + first_step - lists.code_before;
    bool repeats = peek(&starts_with_repeat) & 1, pops = !repeats & (lists.steps.at[0] == 0);
    *result = (extreme){2 * (depth + (repeats ? 0 : 1)) | -(uint64_t)pops, from};
    if (UNLIKELY(!lists.count)) return true;
    int least = least_depth(isa, &lists.steps, &lists.ends, lists.count);
    uint64_t key = 2 * (depth + (uint64_t)least) - 1;
    if (!wins(key, result->key)) return true;

    uint32_t popper = 0;
    if (kind == BLOCK_PLAIN) {
        uint32_t first = UINT32_MAX, last_red = UINT32_MAX;
        for (uint32_t at = 0; at < lists.count; at += 32) {
            uint32_t mask = at_depth(isa, &lists.steps, &lists.ends, at, least);
            uint32_t reds = mask & load32(lists.reds + at / 8);
            first = min32(first, (uint32_t)choose(mask, at + lowest_bit_or_any(isa, mask), first));
            last_red = (uint32_t)choose(reds, at + highest_bit(reds | 1), last_red);
        }
        popper = (uint32_t)choose(last_red == UINT32_MAX, first, last_red);
        *result = better(*result,
                         (extreme){key + (last_red == UINT32_MAX), from + lists.steps.at[popper]});
        return true;
    } else if (streams.fields.blues) {
        uint16_t tied[MAX_SEARCHED_TIES + 32];
        uint32_t ties = 0;
        for (uint32_t at = 0; at < lists.count; at += 32) {
            for (uint32_t mask = at_depth(isa, &lists.steps, &lists.ends, at, least); mask;
                 mask &= mask - 1)
                tied[ties++] = (uint16_t)(at + lowest_bit(mask));
            if (UNLIKELY(ties > MAX_SEARCHED_TIES)) return false;
        }
        bool red = true;
        popper = last_red(isa, bytes, &streams, &lists, tied, ties, &red);
        key += red ? 0 : 1;
        if (!wins(key, result->key)) return true;
    } else {
        for (uint32_t at = 0; at < lists.count; at += 32) {
            uint32_t mask = at_depth(isa, &lists.steps, &lists.ends, at, least);
            popper = (uint32_t)choose(mask, at + highest_bit(mask | 1), popper);
        }
    }
    uint32_t position = position_of_step(isa, bytes, &streams, few_repeats ? &few : NULL,
                                         first_step + lists.steps.at[popper]);
    *result = (extreme){key, position};
    return position >= from && position < stop;
}

#endif
