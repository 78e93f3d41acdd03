/* A strip that only rises or only falls, as timestamps do. Each of its elements would go through
 * both stacks one by one, yet all do the same. */
#ifndef NSV_SORTED_STRIPS_H
#define NSV_SORTED_STRIPS_H

#include "ranks.h"

/* 1 if the strip and all within its reach never fall, else -1 if they never rise, else 0. */
INLINE int strip_direction(bool wide, const void *ranks, ptrdiff_t count, bool *has_repeats) {
    uint8_t rises = 0, falls = 0, repeats = 0;
    /* Most strips are ruled out by their first few values. */
    for (ptrdiff_t from = -REACH, to = 0; from < count; from = to, to = count) {
        for (ptrdiff_t i = from; i < to; i++) {
            int64_t rank = rank_at(wide, ranks, i), before = rank_at(wide, ranks, i - 1);
            rises |= rank > before;
            falls |= rank < before;
            repeats |= rank == before;
        }
        if (rises && falls) return 0;
    }
    *has_repeats = repeats;
    return falls ? -1 : 1;
}

INLINE void write_sorted_codes(bool wide, const void *restrict ranks, ptrdiff_t count, uint8_t code,
                               bool has_repeats, uint8_t *restrict codes) {
    if (!has_repeats) memset(codes, code, (size_t)count);
    for (ptrdiff_t i = 0; has_repeats && i < count; i++)
        codes[i] = rank_at(wide, ranks, i) == rank_at(wide, ranks, i - 1) ? REPEAT_CODE : code;
}

/* On the side where the ranks rise, all that leave the reach stay on the stack. */
INLINE void push_sorted(bool wide, const void *restrict ranks, ptrdiff_t count, int64_t flip,
                        bool has_repeats, part_side *side) {
    int64_t *restrict top = side->stack + side->height;
    size_t kept = 0;
    for (ptrdiff_t i = -REACH; i < count - REACH; i++) {
        top[kept] = rank_at(wide, ranks, i - 1) ^ flip;
        kept += !has_repeats || rank_at(wide, ranks, i - 1) != rank_at(wide, ranks, i);
    }
    side->height += kept;
}

/* On the other side, over an empty stack, each new value is a record. */
INLINE void record_sorted(bool wide, const void *restrict ranks, ptrdiff_t count, int64_t flip,
                          bool has_repeats, uint32_t first, part_side *side) {
    uint32_t *restrict indices = side->record_indices + side->record_count;
    int64_t *restrict record_ranks = side->record_ranks + side->record_count;
    size_t kept = 0;
    for (ptrdiff_t i = 0; i < count; i++) {
        indices[kept] = first + (uint32_t)i;
        record_ranks[kept] = rank_at(wide, ranks, i) ^ flip;
        kept += !has_repeats || rank_at(wide, ranks, i - 1) != rank_at(wide, ranks, i);
    }
    side->record_count += kept;
}

INLINE void scan_sorted_side(bool wide, array_part *part, unsigned slot, const void *ranks,
                             bool rising, bool has_repeats) {
    part_side *side = &part->sides[slot];
    int64_t flip = -(int64_t)is_max_side(part, slot);
    write_sorted_codes(wide, ranks, part->waiting, rising ? 0 : 2, has_repeats,
                       part->steps.codes[slot] + part->scanned);
    if (rising)
        push_sorted(wide, ranks, part->waiting, flip, has_repeats, side);
    else if (!side->height)
        record_sorted(wide, ranks, part->waiting, flip, has_repeats, part->scanned, side);
}

/* False, with nothing done, if the strip is not sorted or would pop from a stack. */
INLINE bool scan_if_sorted(bool wide, array_part *part, const void *ranks) {
    bool has_repeats;
    int direction = part->scanned ? strip_direction(wide, ranks, part->waiting, &has_repeats) : 0;
    if (!direction) return false;
    for (unsigned slot = 0; slot < part->shape.side_count; slot++) {
        const part_side *side = &part->sides[slot];
        int64_t last = rank_at(wide, ranks, part->waiting - 1) ^ -(int64_t)is_max_side(part, slot);
        if (side->height && side->stack[side->height - 1] >= last) return false;
    }
    for (unsigned slot = 0; slot < part->shape.side_count; slot++) {
        bool rising = (direction > 0) != is_max_side(part, slot);
        /* As a constant, it lets the loops be vectorised. */
        if (has_repeats)
            scan_sorted_side(wide, part, slot, ranks, rising, true);
        else
            scan_sorted_side(wide, part, slot, ranks, rising, false);
    }
    return true;
}

#endif
