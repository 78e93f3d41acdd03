/* From the values of a part to its steps.
 *
 * near_pops.h settles most elements. A stack sees only the entries that outlive its reach and the
 * elements that pop everything within it. */
#include "../base/lanes.h"
#include "near_pops.h"
#include "sorted_strips.h"

#define STRIP_WORDS (STRIP_LENGTH / 64)

INLINE void *strip_at(array_part *part, bool wide, uint32_t i) {
    return wide ? (void *)(part->strip.wide + STRIP_HISTORY + i)
                : (void *)(part->strip.narrow + STRIP_HISTORY + i);
}

INLINE void write_near_codes(const uint8_t *restrict notes, uint32_t count, bool max_side,
                             uint8_t *restrict codes) {
    uint8_t own_side = (uint8_t)(max_side << NOTE_RISES);
    for (uint32_t i = 0; i < count; i++) {
        uint8_t note = notes[i], extra = note & NOTE_EXTRA_POPS;
        uint8_t code = (uint8_t)(extra + extra + 2 + ((note & 1 << NOTE_BLUE) != 0));
        bool pops_here = ((note & 1 << NOTE_RISES) == own_side) | (code == REPEAT_CODE);
        codes[i] = pops_here ? code : 0;
    }
}

/* Lists the ones of `mask`, plus `first`. Writing seven whether or not there are as many spares
 * a branch that could not be predicted. */
INLINE uint32_t list_ones(instruction_set isa, uint64_t mask, uint32_t first, uint32_t *list) {
    uint32_t count = count_ones(isa, mask);
    do {
        UNROLL(7)
        for (unsigned i = 0; i < 7; i++, mask &= mask - 1)
            *list++ = first + lowest_bit_or_any(isa, mask);
    } while (UNLIKELY(mask));
    return count;
}

INLINE void add_record(part_side *side, uint32_t index, int64_t rank) {
    side->record_indices[side->record_count] = index;
    side->record_ranks[side->record_count++] = rank;
}

/* One side's work on its stack for a strip. */
typedef struct {
    int64_t entries[STRIP_LENGTH + STACK_MARGIN], popper_ranks[STRIP_LENGTH];
    uint32_t poppers[STRIP_LENGTH + 8];
    /* How many entries are pushed before each popper. */
    uint16_t entries_due[STRIP_LENGTH];
    uint32_t entry_count, popper_count;
} far_work;

INLINE void list_far_work(instruction_set isa, bool wide, const void *ranks, uint32_t count,
                          int64_t flip, const uint64_t *pushing, const uint64_t *popping,
                          far_work *restrict work) {
    uint32_t pushers[STRIP_LENGTH + 8], pushed_before[STRIP_WORDS], push_count = 0, pop_count = 0;
    for (uint32_t at = 0; at < count; at += 64) {
        pushed_before[at / 64] = push_count;
        push_count += list_ones(isa, pushing[at / 64], at, pushers + push_count);
        pop_count += list_ones(isa, popping[at / 64], at, work->poppers + pop_count);
    }
    for (uint32_t j = 0; j < push_count; j++)
        work->entries[j] = rank_at(wide, ranks, (ptrdiff_t)pushers[j] - REACH - 1) ^ flip;
    for (uint32_t j = 0; j < pop_count; j++) {
        uint32_t i = work->poppers[j];
        work->popper_ranks[j] = rank_at(wide, ranks, i) ^ flip;
        work->entries_due[j] =
            (uint16_t)(pushed_before[i / 64] + count_ones(isa, pushing[i / 64] << (63 - i % 64)));
    }
    work->entry_count = push_count;
    work->popper_count = pop_count;
}

INLINE ptrdiff_t count_popped(const int64_t *top, int64_t rank) {
    return (ptrdiff_t)(top[-1] >= rank) + (top[-2] >= rank) + (top[-3] >= rank) + (top[-4] >= rank);
}

INLINE void do_far_work(array_part *part, unsigned slot, const far_work *work) {
    /* A copy, which stores to the codes cannot be taken to change. */
    part_side own = part->sides[slot], *side = &own;
    uint8_t *codes = part->steps.codes[slot] + part->scanned;
    int64_t *bottom = side->stack, *top = bottom + side->height;
    size_t pushed = 0;
    for (size_t j = 0, count = work->popper_count; j < count; j++) {
        size_t due = work->entries_due[j], i = work->poppers[j];
        int64_t rank = work->popper_ranks[j];
        if (UNLIKELY(top == bottom && due == pushed)) {
            add_record(side, part->scanned + (uint32_t)i, rank);
            continue;
        }
        memcpy(top, work->entries + pushed, STACK_MARGIN * sizeof *top);
        for (size_t k = STACK_MARGIN; UNLIKELY(k < due - pushed); k++)
            top[k] = work->entries[pushed + k];
        top += due - pushed;
        pushed = due;

        ptrdiff_t popped = count_popped(top, rank);
        top -= popped;
        if (LIKELY(popped < STACK_MARGIN && top > bottom)) {

            codes[i] = (uint8_t)(codes[i] + 2 * popped + ((popped > 0) & (*top == rank)));
            continue;
        }
        int64_t *before = top + popped;
        /* The least of all ranks pops the margin too. */
        top = top < bottom ? bottom : top;
        while (top > bottom && top[-1] >= rank) top--;
        bool blue = top < before && *top == rank;
        set_step(part->steps.codes[slot], part->steps.many_pops[slot], part->scanned + i,
                 codes[i] / 2u + (uint64_t)(before - top), blue);
        if (top == bottom && !blue) add_record(side, part->scanned + (uint32_t)i, rank);
    }
    memcpy(top, work->entries + pushed, (work->entry_count - pushed) * sizeof *top);
    side->height = (size_t)(top - bottom) + work->entry_count - pushed;
    part->sides[slot] = own;
}

INLINE void scan_any_order(instruction_set isa, bool wide, array_part *part, void *ranks) {
    uint32_t count = part->waiting, padded = (count + 63) & ~63u;
    if (!part->scanned)
        for (ptrdiff_t i = -STRIP_HISTORY; i < 0; i++)
            set_rank(wide, ranks, i, rank_at(wide, ranks, 0));
    uint8_t notes[STRIP_LENGTH];
    near_pops(isa, part, wide, ranks, padded, notes);

    /* An entry is on the max side's stack if the values fall after it. */
    uint64_t earlier_rises = 0;
    for (ptrdiff_t i = -REACH; i < 0; i++)
        earlier_rises |= (uint64_t)(rank_at(wide, ranks, i) > rank_at(wide, ranks, i - 1))
                         << (i + REACH);
    uint64_t pushing[2][STRIP_WORDS], popping[2][STRIP_WORDS];
    for (uint32_t at = 0; at < count; at += 64) {
        uint64_t valid = first_bits(count - at);
        uint64_t rises = lanes_with_bit(isa, notes + at, NOTE_RISES);
        uint64_t outlived = lanes_with_bit(isa, notes + at, NOTE_OUTLIVED) & valid;
        uint64_t pops_on = lanes_with_bit(isa, notes + at, NOTE_POPS_ALL) &
                           ~lanes_with_bit(isa, notes + at, NOTE_BLUE) & valid;
        uint64_t on_min_side = rises << REACH | earlier_rises;
        earlier_rises = rises >> (64 - REACH);
        pushing[0][at / 64] = outlived & on_min_side;
        pushing[1][at / 64] = outlived & ~on_min_side;
        popping[0][at / 64] = pops_on & ~rises;
        popping[1][at / 64] = pops_on & rises;
    }
    for (unsigned slot = 0; slot < part->shape.side_count; slot++) {
        bool max_side = is_max_side(part, slot);
        write_near_codes(notes, padded, max_side, part->steps.codes[slot] + part->scanned);
        if (!part->scanned) {
            part->steps.codes[slot][0] = 0;
            add_record(&part->sides[slot], 0, rank_at(wide, ranks, 0) ^ -(int64_t)max_side);
        }
        far_work work;
        list_far_work(isa, wide, ranks, count, -(int64_t)max_side, pushing[max_side],
                      popping[max_side], &work);
        do_far_work(part, slot, &work);
    }
}

INLINE void scan_strip(instruction_set isa, bool wide, array_part *part) {
    void *ranks = strip_at(part, wide, 0);
    if (!scan_if_sorted(wide, part, ranks)) scan_any_order(isa, wide, part, ranks);
    size_t size = wide ? 8 : 4;
    memmove(&part->strip, (uint8_t *)&part->strip + part->waiting * size, STRIP_HISTORY * size);
    part->scanned += part->waiting;
    part->waiting = 0;
}

/* Notes the missing ones among the `count` newest ranks, and closes their gaps. */
INLINE uint32_t drop_missing(bool wide, array_part *part, const uint8_t *missing, uint32_t count) {
    if (!part->steps.missing) {
        part->steps.missing = part->missing_room;
        memset(part->missing_room, 0, part->length);
    }
    void *ranks = strip_at(part, wide, part->waiting);
    uint8_t *flags = part->steps.missing + part->length;
    nsv_type type = part->type;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; i++) {
        int64_t rank = rank_at(wide, ranks, i);
        bool dropped = is_nan_rank(type, rank) | (missing && missing[i]);
        flags[i] = dropped;
        set_rank(wide, ranks, kept, rank);
        kept += !dropped;
    }
    return kept;
}

INLINE bool any_set(const uint8_t *flags, uint32_t count) {
    uint8_t any = 0;
    for (uint32_t i = 0; i < count; i++) any |= flags[i];
    return any;
}

/* With `flush`, scans what waits in the strip however little it is. */
INLINE void scan_values(instruction_set isa, bool wide, array_part *part, const uint8_t *values,
                        const uint8_t *missing, uint32_t count, bool flush) {
    do {
        uint32_t taken = min32(count, STRIP_LENGTH - part->waiting);
        if (taken) {
            bool has_nan =
                convert_to_ranks(part->type, values, taken, strip_at(part, wide, part->waiting));
            if (has_nan || (missing && any_set(missing, taken))) {
                part->waiting += drop_missing(wide, part, missing, taken);
            } else {
                if (part->steps.missing) memset(part->steps.missing + part->length, 0, taken);
                part->waiting += taken;
            }
            part->length += taken;
            count -= taken;
            values += taken * size_of_type(part->type);
            if (missing) missing += taken;
        }

        if (part->waiting >= (flush ? 1 : STRIP_LENGTH / 2)) scan_strip(isa, wide, part);
    } while (count);
}

#define DEFINE_SCAN(name, wide, isa, attributes)                                                   \
    attributes static void name(array_part *part, const uint8_t *values, const uint8_t *missing,   \
                                uint32_t count, bool flush) {                                      \
        scan_values(isa, wide, part, values, missing, count, flush);                               \
    }
#define DEFINE_NARROW_SCAN(suffix, isa, attributes)                                                \
    DEFINE_SCAN(scan_narrow_##suffix, false, isa, attributes)
#define DEFINE_WIDE_SCAN(suffix, isa, attributes)                                                  \
    DEFINE_SCAN(scan_wide_##suffix, true, isa, attributes)
FOR_EACH_PATH(DEFINE_NARROW_SCAN)
FOR_EACH_PATH(DEFINE_WIDE_SCAN)

static void scan(array_part *part, const void *values, const uint8_t *missing, uint32_t count,
                 bool flush) {
    (has_wide_ranks(part->type)
         ? FOR_PATH(scan_wide, part->isa)
         : FOR_PATH(scan_narrow, part->isa))(part, values, missing, count, flush);
}

void nsvi_part_add(array_part *part, const void *values, const uint8_t *missing, uint32_t count) {
    scan(part, values, missing, count, false);
}

void nsvi_part_close(array_part *part) {
    scan(part, NULL, NULL, 0, true);
    bool wide = has_wide_ranks(part->type);
    const void *ranks = strip_at(part, wide, 0);
    /* The entries still within reach have yet to be pushed. */
    for (unsigned slot = 0; part->scanned && slot < part->shape.side_count; slot++) {
        part_side *side = &part->sides[slot];
        size_t floor = side->height;
        for (ptrdiff_t i = -REACH - 1; i < 0; i++) {
            int64_t rank = rank_at(wide, ranks, i) ^ -(int64_t)is_max_side(part, slot);
            while (side->height > floor && side->stack[side->height - 1] >= rank) side->height--;
            side->stack[side->height++] = rank;
        }
    }
}
