#include "span_summary.h"

#include <float.h>

/* Extremes are found among slabs of this many rows, and then within the best slab. */
#define SLAB_LENGTH 256
/* Of a span's steps, so many tell the usual one. */
#define SAMPLED_STEPS 64

INLINE bool is_missing_row(const span_rows *rows, int64_t row) {
    return (rows->missing && rows->missing[row]) ||
           is_nan(rows->values.type, number_at(rows->values, row));
}

INLINE int64_t rank_of_row(elements column, int64_t row) {
    return rank_of(column.type, number_at(column, row));
}

INLINE interval present_extent(const int64_t *ranks, const uint8_t *missing, int64_t count,
                               interval valid) {
    int64_t least = INT64_MAX, greatest = INT64_MIN;
    for (int64_t i = 0; i < count; i++) {
        int64_t present = -(int64_t)(contains(valid, ranks[i]) & !(missing && missing[i]));
        int64_t low = (ranks[i] & present) | (INT64_MAX & ~present);
        int64_t high = (ranks[i] & present) | (INT64_MIN & ~present);
        least = low < least ? low : least;
        greatest = high > greatest ? high : greatest;
    }
    return (interval){least, greatest};
}

#define DEFINE_EXTENT(suffix, isa, attributes)                                                     \
    attributes static interval present_extent_##suffix(                                            \
        const int64_t *ranks, const uint8_t *missing, int64_t count, interval valid) {             \
        return missing ? present_extent(ranks, missing, count, valid)                              \
                       : present_extent(ranks, NULL, count, valid);                                \
    }
FOR_EACH_PATH(DEFINE_EXTENT)

/* From `row` on in time, and at most to `last`, in case another thread changes the values. */
static int64_t earliest_with_rank(const span_rows *rows, int64_t row, int64_t last, int64_t rank) {
    while (row != last && (rank_of_row(rows->values, row) != rank || is_missing_row(rows, row)))
        row += rows->descending ? -1 : 1;
    return row;
}

/* The first and the last landmark are known. */
static void find_extreme_rows(const span_rows *rows, int64_t marks[LANDMARK_COUNT]) {
    bool back = rows->descending;
    int64_t earliest = marks[back ? MARK_LAST : MARK_FIRST],
            latest = marks[back ? MARK_FIRST : MARK_LAST];
    int64_t count = marks[MARK_LAST] + 1 - marks[MARK_FIRST], ranks[SLAB_LENGTH];
    int64_t least = rank_of_row(rows->values, earliest), greatest = least;
    marks[MARK_LEAST] = marks[MARK_GREATEST] = earliest;
    for (int64_t done = 0; done < count; done += SLAB_LENGTH) {
        int64_t length = count - done < SLAB_LENGTH ? count - done : SLAB_LENGTH;
        int64_t from = back ? earliest - done : earliest + done,
                start = back ? from + 1 - length : from;
        nsvi_load_ranks(rows->isa, &rows->values, start, start + length, ranks);
        interval extent =
            FOR_PATH(present_extent, rows->isa)(ranks, rows->missing ? rows->missing + start : NULL,
                                                length, all_ranks(rows->values.type));
        if (extent.low < least) {
            least = extent.low;
            marks[MARK_LEAST] = from;
        }
        if (extent.high > greatest) {
            greatest = extent.high;
            marks[MARK_GREATEST] = from;
        }
    }
    marks[MARK_LEAST] = earliest_with_rank(rows, marks[MARK_LEAST], latest, least);
    marks[MARK_GREATEST] = earliest_with_rank(rows, marks[MARK_GREATEST], latest, greatest);
}

/* The lower median, found bit by bit so that no order of the items is slow. It reorders them. */
static uint64_t lower_median(uint64_t *items, size_t count) {
    for (size_t wanted = (count - 1) / 2;;) {
        uint64_t differing = 0;
        for (size_t i = 0; i < count; i++) differing |= items[i] ^ items[0];
        if (!differing) return items[0];
        unsigned bit = highest_bit(differing);
        size_t ones = 0, kept = 0;
        for (size_t i = 0; i < count; i++) ones += items[i] >> bit & 1;
        bool upper = wanted >= count - ones;
        wanted -= upper ? count - ones : 0;
        for (size_t i = 0; i < count; i++) {
            uint64_t item = items[kept] = items[i];
            kept += (item >> bit & 1) == upper;
        }
        count = kept;
    }
}

/* Puts the steps that are not zero in the scratch, and returns how many they are. */
static size_t collect_steps(const span_rows *rows, int64_t start, int64_t count, int64_t stride) {
    size_t found = 0;
    for (int64_t row = start; count; count--, row += stride) {
        rows->scratch[found] =
            rank_distance(is_float_type(rows->times.type), rank_of_row(rows->times, row),
                          rank_of_row(rows->times, row + 1));
        found += rows->scratch[found] != 0;
    }
    return found;
}

static float usual_step(const span_rows *rows, int64_t start, int64_t stop) {
    int64_t steps = stop - start - 1;
    bool sampled = steps > SAMPLED_STEPS;
    size_t found = sampled ? collect_steps(rows, start, SAMPLED_STEPS, steps / SAMPLED_STEPS) : 0;
    /* Where most times repeat, a sample finds too few steps. */
    if (8 * found < SAMPLED_STEPS) found = collect_steps(rows, start, steps, 1);
    if (!found) return 0;
    nsv_number median = {.u = lower_median(rows->scratch, found)};
    double step = is_float_type(rows->times.type) ? median.f : (double)median.u;
    return step < FLT_MAX ? (float)step : FLT_MAX;
}

float nsvi_summarize_span(const span_rows *rows, int64_t start, int64_t stop,
                          uint16_t offsets[LANDMARK_COUNT]) {
    int64_t first = start, last = stop - 1;
    while (first <= last && is_missing_row(rows, first)) first++;
    while (first < last && is_missing_row(rows, last)) last--;
    int64_t marks[LANDMARK_COUNT] = {first, first, first, last};
    if (first < last) find_extreme_rows(rows, marks);
    for (unsigned mark = 0; mark < LANDMARK_COUNT; mark++)
        offsets[mark] = first <= last ? (uint16_t)(marks[mark] - start) : NO_LANDMARK;
    return usual_step(rows, start, stop);
}
