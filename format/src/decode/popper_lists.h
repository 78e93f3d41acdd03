/* The poppers of a range as two lists: where each is among the steps, and where its code ends. */
#ifndef NSV_POPPER_LISTS_H
#define NSV_POPPER_LISTS_H

#include "trit_readers.h"

#define MAX_LISTED 1024
/* Keeps every depth within 16 bits. */
#define MAX_LISTED_CODE 16000
/* Lists are read in groups of this many poppers, and filled up to allow it. */
#define POPPER_GROUP 32

typedef struct {
    /* The entries that come before the list's first. */
    _Alignas(32) uint16_t margin[16];
    uint16_t at[MAX_LISTED + 2 * 64];
} position_list;

/* Positions count from the range's first step, and from `pops_before` pops into the block. Ends
 * are those of the unary form, whichever is stored. The one before the first is in the margin. */
typedef struct {
    position_list steps, ends;
    /* In a plain block, the poppers' colors. */
    uint8_t reds[MAX_LISTED / 8 + 16];
    uint32_t count, poppers_before, pops_before;
} popper_lists;

INLINE uint16_t *entries_of(position_list *list) {
    return (uint16_t *)(void *)((uint8_t *)list + offsetof(position_list, at));
}

#if NSV_X86
#define WIDEN_BYTES(x)                                                                             \
    (((x) & 0xFF) | ((x) & 0xFF00) << 8 | ((x) & 0xFF0000) << 16 | ((x) & 0xFF000000) << 24)
#define WIDE_POSITIONS(b) WIDEN_BYTES(BIT_POSITIONS(b)), WIDEN_BYTES(BIT_POSITIONS(b) >> 32)
TARGET_AVX2 static inline void list_window_avx2(uint64_t bits, uint32_t first, uint16_t *list) {
    /* As bit_positions, in 16 bits each. */
    _Alignas(16) static const uint64_t table[2 * 256] = {FOR_ALL_BYTES(WIDE_POSITIONS)};
    __m128i base = _mm_set1_epi16((int16_t)first);
    UNROLL(7)
    for (unsigned bit = 0; bit < WINDOW_BITS; bit += 8) {
        size_t row = as_scalar((bit ? bits >> (bit - 1) | bits << (65 - bit) : bits << 1) & 0x1FE);
        _mm_storeu_si128((void *)list,
                         _mm_add_epi16(_mm_load_si128((const void *)(table + row)), base));
        base = _mm_add_epi16(base, _mm_set1_epi16(8));
        __asm__("" : "+x"(base));
        list += _mm_popcnt_u64(row);
    }
}

TARGET_AVX2 static inline void list_trits_avx2(const uint8_t *trits, uint32_t bytes,
                                               const uint16_t *codes, uint16_t *ends) {
    __m128i base = _mm_setr_epi16(0, 1, 2, 3, 4, 4, 4, 4);
    for (uint32_t i = 0; i < bytes; i++, ends += 5) {
        uint64_t counts = running_trit_counts(trits[i]);
        __m128i both = _mm_cvtepu8_epi16(_mm_cvtsi64_si128((int64_t)counts));
        __m128i picks =
            _mm_add_epi16(_mm_mullo_epi16(_mm_srli_epi16(both, 4), _mm_set1_epi16(0x0202)),
                          _mm_set1_epi16(0x0100));
        __m128i second = _mm_and_si128(both, _mm_set1_epi16(15));
        __m128i coded = _mm_shuffle_epi8(_mm_loadu_si128((const void *)codes), picks);
        _mm_storeu_si128((void *)ends, _mm_add_epi16(_mm_add_epi16(base, second), coded));
        base = _mm_add_epi16(base,
                             _mm_add_epi16(_mm_unpackhi_epi64(second, second), _mm_set1_epi16(5)));
        codes += counts >> 60;
    }
}
#endif

/* Appends the ones of a window to `list`, plus `first`, and may overwrite eight entries more. */
INLINE void list_window(instruction_set isa, uint64_t bits, uint32_t first, uint16_t *list) {
    ON_X86(isa != ISA_PORTABLE, list_window_avx2(bits, first, list));
    for (; isa == ISA_PORTABLE && bits; bits &= bits - 1)
        *list++ = (uint16_t)(first + lowest_bit(bits));
}

/* Lists where at least `count` codes from bit `at` of E end, plus `first`. False if E runs out. */
INLINE bool list_codes(instruction_set isa, const uint8_t *bytes, const block_streams *streams,
                       uint32_t at, uint32_t count, uint32_t first, uint16_t *list) {
    for (uint32_t ended = 0; ended < count; at += WINDOW_BITS, first += WINDOW_BITS) {
        if (UNLIKELY(at >= streams->side.code_size)) return false;
        uint64_t bits = ~load_bits(bytes, streams->code_at + at) & low_mask(WINDOW_BITS);
        list_window(isa, bits, first, list + ended);
        ended += count_ones(isa, bits);
    }
    return true;
}

/* A popper pops once, once more if its trit exceeds 0, and once for each bit of its code in E.
 * codes[k] is the bits of the first k codes. */
INLINE void list_trits(instruction_set isa, const uint8_t *trits, uint32_t bytes,
                       const uint16_t *codes, uint16_t *ends) {
    ON_X86(isa != ISA_PORTABLE, list_trits_avx2(trits, bytes, codes, ends));
    for (uint32_t i = 0, base = 0; isa == ISA_PORTABLE && i < bytes; i++) {
        uint64_t counts = running_trit_counts(trits[i]);
        for (unsigned k = 0; k < 5; k++)
            *ends++ =
                (uint16_t)(base + k + (counts >> 8 * k & 15) + codes[counts >> (8 * k + 4) & 15]);
        base += 5 + (uint32_t)(counts >> 56 & 15);
        codes += counts >> 60;
    }
}

/* Goes by whole bytes of trits, so it may start a few poppers early. */
INLINE bool list_ternary_ends(instruction_set isa, const uint8_t *bytes,
                              const block_streams *streams, popper_lists *lists) {
    if (UNLIKELY(lists->poppers_before + lists->count > streams->side.trit_count)) return false;
    const uint8_t *trits = bytes + streams->trits_at / 8;
    uint32_t early = lists->poppers_before % 5, skipped = lists->poppers_before - early;
    plane_pair before = count_trits(trits, skipped);
    uint32_t read = skip_codes(isa, bytes, streams->code_at, streams->side.code_size,
                               of_plane(before, 1), NULL);
    lists->pops_before = skipped + of_plane(before, 0) + read;

    uint16_t codes[MAX_LISTED + 2 * 64];
    uint32_t size = bytes_for_trits(early + lists->count);
    trits += skipped / 5;
    codes[0] = 0;
    if (!list_codes(isa, bytes, streams, read, of_plane(count_trits(trits, 5 * size), 1), 1,
                    codes + 1))
        return false;
    list_trits(isa, trits, size, codes, entries_of(&lists->ends) - early);
    return true;
}

/* False if the streams run out. */
INLINE bool list_poppers(instruction_set isa, const uint8_t *bytes, const block_streams *streams,
                         uint32_t first_step, uint32_t step_count, popper_lists *lists) {
    uint32_t ones = count_ones_in(isa, bytes, streams->poppers_at, first_step), count = 0;
    lists->poppers_before = streams->flip ? first_step - ones : ones;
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
    lists->count = count;
    memset(lists->steps.at + count, 0x40, POPPER_GROUP * sizeof *lists->steps.at);

    entries_of(&lists->ends)[-1] = UINT16_MAX;
    if (streams->side.form == FORM_TERNARY) {
        if (UNLIKELY(!list_ternary_ends(isa, bytes, streams, lists))) return false;
    } else {
        lists->pops_before = skip_codes(isa, bytes, streams->code_at, streams->side.code_size,
                                        lists->poppers_before, NULL);
        if (UNLIKELY(
                !list_codes(isa, bytes, streams, lists->pops_before, count, 0, lists->ends.at)))
            return false;
    }
    memset(lists->ends.at + count, 0, POPPER_GROUP * sizeof *lists->ends.at);
    return true;
}

#endif
