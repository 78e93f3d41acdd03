/* The extreme of any span of entries of level 1 in two lookups, as a disjoint sparse table.
 *
 * It is not in the file: a reader makes one for each side once all pages of that level have passed.
 * Row r cuts the entries into pairs of runs of 2^r, and holds the extreme from each entry to the
 * middle of its pair. A span crosses such a middle in the row of the highest bit in which its ends
 * differ. */
#ifndef NSV_SPAN_TABLE_H
#define NSV_SPAN_TABLE_H

#include "checked_access.h"

/* Two tables then take 704 KiB. */
#define MAX_SPANNED_ENTRIES 2048

INLINE size_t span_row(uint64_t first, uint64_t last) { return highest_bit((first ^ last) | 1); }

/* For one side; 0 if the index does without. */
INLINE size_t span_table_length(const nsv_index *index) {
    uint64_t count = index->levels[1].entry_count;
    return index->bytes && count <= MAX_SPANNED_ENTRIES
               ? (size_t)count * (span_row(0, count - 1) + 1)
               : 0;
}

static inline const extreme *fill_span_table(reading *in) {
    size_t count = (size_t)in->index->levels[1].entry_count, rows = span_row(0, count - 1) + 1;
    extreme *table = in->index->room_for_spans + in->slot * rows * count;
    for (size_t i = 0; i < count; i++) table[i] = node_extreme(in, 1, node_at(in, 1, i), i);
    for (size_t row = 1, run = 2; row < rows; row++, run *= 2)
        for (size_t middle = run; middle < count; middle += 2 * run) {
            extreme *cells = table + row * count, before = NO_EXTREME, after = NO_EXTREME;
            for (size_t i = middle; i-- > middle - run;)
                cells[i] = before = better(table[i], before);
            for (size_t i = middle; i < min64(middle + run, count); i++)
                cells[i] = after = better(after, table[i]);
        }
    return table;
}

INLINE extreme span_extreme(const reading *in, const extreme *table, uint64_t first,
                            uint64_t last) {
    const extreme *cells = table + span_row(first, last) * in->index->levels[1].entry_count;
    return better(cells[first], cells[last]);
}

#endif
