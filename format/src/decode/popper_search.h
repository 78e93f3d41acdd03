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
#include "popper_lists.h"
#include "step_ranges.h"

#if NSV_X86
TARGET_AVX2 static inline __m256i differences_avx2(const uint16_t *left, const uint16_t *right) {
    return _mm256_sub_epi16(_mm256_loadu_si256((const void *)left),
                            _mm256_loadu_si256((const void *)right));
}

TARGET_AVX2 static inline int least_difference_avx2(const uint16_t *left, const uint16_t *right,
                                                    uint32_t count) {
    __m256i least = _mm256_set1_epi16(INT16_MAX);
    for (size_t at = 0; at < count; at += POPPER_GROUP)
        least = _mm256_min_epi16(
            least, _mm256_min_epi16(differences_avx2(left + at, right + at),
                                    differences_avx2(left + at + 16, right + at + 16)));
    __m128i half = _mm_min_epi16(_mm256_castsi256_si128(least), _mm256_extracti128_si256(least, 1));
    half = _mm_minpos_epu16(_mm_xor_si128(half, _mm_set1_epi16(INT16_MIN)));
    return (uint16_t)_mm_cvtsi128_si32(half) + INT16_MIN;
}

TARGET_AVX2 static inline uint32_t differ_by_avx2(const uint16_t *left, const uint16_t *right,
                                                  int difference) {
    __m256i wanted = _mm256_set1_epi16((int16_t)difference);
    __m256i equal =
        _mm256_packs_epi16(_mm256_cmpeq_epi16(differences_avx2(left, right), wanted),
                           _mm256_cmpeq_epi16(differences_avx2(left + 16, right + 16), wanted));
    return (uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(equal, 0xD8));
}
#endif

/* Over the groups that hold the first `count` entries. */
INLINE int least_difference(instruction_set isa, const uint16_t *left, const uint16_t *right,
                            uint32_t count) {
    ON_X86(isa != ISA_PORTABLE, return least_difference_avx2(left, right, count));
    int16_t least = INT16_MAX;
    for (uint32_t i = 0; i < (count + POPPER_GROUP - 1) / POPPER_GROUP * POPPER_GROUP; i++) {
        int16_t difference = (int16_t)(left[i] - right[i]);
        least = difference < least ? difference : least;
    }
    return least;
}

/* Which entries of a group have this difference. */
INLINE uint32_t differ_by(instruction_set isa, const uint16_t *left, const uint16_t *right,
                          int difference) {
    ON_X86(isa != ISA_PORTABLE, return differ_by_avx2(left, right, difference));
    uint8_t equal[POPPER_GROUP];
    for (uint32_t i = 0; i < POPPER_GROUP; i++)
        equal[i] = (int16_t)(left[i] - right[i]) == (int16_t)difference ? 0xFF : 0;
    uint64_t mask = 0;
    for (unsigned i = 0; i < POPPER_GROUP; i += 8)
        mask |= top_bits_of_bytes(load64(equal + i)) << i;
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

/* Which are red of the `tied` poppers of the group that starts with popper `at`. */
INLINE uint32_t reds_among(instruction_set isa, const uint8_t *bytes, const block_streams *streams,
                           popper_lists *lists, uint32_t at, uint32_t tied) {
    if (streams->plain) return tied & load32(lists->reds + at / 8);
    if (!streams->fields.blues) return tied;
    const uint16_t *ends = entries_of(&lists->ends) + at;
    uint32_t colored = streams->direct ? UINT32_MAX : ~differ_by(isa, ends, ends - 1, 1);
    /* Only the last red one matters. */
    if (!(colored >> highest_bit(tied) & 1)) return tied & ~colored;

    unsigned first = lowest_bit(tied);
    uint32_t skipped = lists->poppers_before + at + first;
    if (streams->side.form == FORM_TERNARY) {
        skipped = of_plane(count_trits(bytes + streams->trits_at / 8, skipped), 0);
    } else if (!streams->direct) {
        uint32_t read = lists->pops_before + (uint16_t)((ends - 1)[first] + 1);
        skipped =
            count_nonzero_codes(isa, bytes, streams->code_at, min32(read, streams->side.code_size));
    }
    colored &= (uint32_t)(low_mask(highest_bit(tied) + 1) & ~low_mask(first));
    bit_tap colors;
    tap_bitmap(isa, bytes, streams->colors_at, streams->side.colors, skipped,
               count_ones(isa, colored), true, NULL, &colors);
    return tied & ~(uint32_t)deposit(isa, ~peek(&colors), colored);
}

/* Of the poppers with the `least` depth, the last that is red, or else the first. */
INLINE uint32_t least_popper(instruction_set isa, const uint8_t *bytes,
                             const block_streams *streams, popper_lists *lists, int least,
                             bool needs_color, bool *red) {
    uint32_t tied[MAX_LISTED / POPPER_GROUP], groups = 0;
    for (uint32_t at = 0, group = 0; at < lists->count; at += POPPER_GROUP, group++) {
        tied[group] = differ_by(isa, lists->steps.at + at, lists->ends.at + at, least);
        groups |= (uint32_t)(tied[group] != 0) << group;
    }
    uint32_t last_tied = tied[highest_bit(groups)];
    *red = true;
    if (!streams->plain && !needs_color &&
        !((groups & (groups - 1)) | (last_tied & (last_tied - 1))))
        return highest_bit(groups) * POPPER_GROUP + lowest_bit(last_tied);
    for (;;) {
        uint32_t group = highest_bit(groups), at = group * POPPER_GROUP;
        uint32_t reds = reds_among(isa, bytes, streams, lists, at, tied[group]);
        groups ^= 1u << group;
        if (!reds & (groups != 0)) continue;
        *red = reds;
        return at + (uint32_t)choose(reds, highest_bit(reds | 1), lowest_bit(tied[group]));
    }
}

/* A range of a block, listed. */
typedef struct {
    step_range steps;
    /* The key of a blue popper whose two lists agree, and that of the first element, unless it
     * is a popper. */
    uint64_t base_key, first_key;
} popper_range;

/* False if the range has to be decoded after all. */
INLINE bool list_range(instruction_set isa, const block_view *block, const block_streams *streams,
                       uint32_t from, uint32_t stop, popper_range *range, popper_lists *lists) {
    step_range *steps = &range->steps;
    if (UNLIKELY(stop - from > MAX_LISTED || streams->side.code_size > MAX_LISTED_CODE ||
                 !find_steps(isa, block, streams, from, stop, steps) ||
                 !list_poppers(isa, block->bytes, streams, steps->first, steps->count, lists)))
        return false;
    uint64_t base = streams->first_depth + steps->first - lists->pops_before;
    uint64_t depth = base - (uint16_t)(entries_of(&lists->ends)[-1] + 1);
    bool repeats = steps->starts_with_repeat, pops = !repeats & (lists->steps.at[0] == 0);
    range->base_key = 2 * base;
    range->first_key = 2 * (depth + !repeats) | -(uint64_t)pops;
    return true;
}

/* False if the range has to be decoded after all. */
INLINE bool search_poppers(instruction_set isa, block_kind kind, const block_view *block,
                           uint32_t from, uint32_t stop, rivalry rivals, extreme *result) {
    const uint8_t *bytes = block->bytes;
    block_streams streams = {0};
    popper_range range = {0};
    popper_lists lists;
    if (UNLIKELY(!locate_streams(isa, kind, block, &streams) ||
                 !list_range(isa, block, &streams, from, stop, &range, &lists)))
        return false;
    *result = (extreme){range.first_key, from};
    if (UNLIKELY(!lists.count)) return true;
    int least = least_difference(isa, lists.steps.at, lists.ends.at, lists.count);
    uint64_t key = range.base_key + 2 * (uint64_t)least - 1;
    if (!wins(key, result->key) | (key > rivals.bound)) return true;

    bool red;
    uint32_t popper = least_popper(isa, bytes, &streams, &lists, least,
                                   rivals.on_left | (key + 1 == result->key), &red);
    uint32_t step = range.steps.first + lists.steps.at[popper];
    uint32_t position = position_of_step(isa, bytes, &streams, &range.steps, step);
    *result = better(*result, (extreme){key + !red, position});
    return position >= from && position < stop;
}

#endif
