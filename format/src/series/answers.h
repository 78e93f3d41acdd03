/* The questions that the public ones, and the Python package's batches, are made of. The series
 * has no NSV_NUMERAL. Those without queries ask the selected segment. */
#ifndef NSV_ANSWERS_H
#define NSV_ANSWERS_H

#include "time_search.h"

typedef struct {
    int64_t segment;
    /* A crossing's `values` reach from its level to the end of its side. */
    interval times, values;
} series_query;

/* Both answer up to SERIES_GROUP_LENGTH queries, with positions or -1, and ask for the cache lines
 * of their values and times. A costly column is best served one query at a time. */
NSV_INTERNAL void nsvi_series_extremes(question *q, nsv_side side, size_t count,
                                       const series_query *queries, int64_t *answers);
NSV_INTERNAL void nsvi_series_crossings(question *q, nsv_side side, bool latest, size_t count,
                                        const series_query *queries, int64_t *answers);

/* The values from some level to the end of a side. */
typedef struct {
    nsv_side side;
    interval ranks;
} past_level;

/* The first present position of the range with such a value, or with `back` the last, or -1. */
NSV_INTERNAL int64_t nsvi_find_value(question *q, past_level wanted, stretch range, bool back);

/* The same by reading all values. */
NSV_INTERNAL int64_t nsvi_scan_values(question *q, interval wanted, stretch range, bool back);

typedef struct {
    /* The values past the level, and all others. */
    past_level inside, outside;
    bool has_gap;
    /* As from rank_distance. */
    uint64_t gap, min_duration;
} event_rule;

INLINE event_rule rule_for_level(nsv_type type, nsv_side side, int64_t level, bool or_equal) {
    nsv_side other = opposite_side(side);
    return (event_rule){{side, ranks_past(type, side, level, or_equal)},
                        {other, ranks_past(type, other, level, !or_equal)},
                        false,
                        0,
                        0};
}

/* Both list answers in order of time and return how many. They take what they have covered off
 * `rest`, which is empty once all are found. */
NSV_INTERNAL size_t nsvi_list_events(question *q, const event_rule *rule, stretch *rest,
                                     nsv_event *events, size_t capacity);
NSV_INTERNAL size_t nsvi_list_peaks(question *q, nsv_side side, uint64_t prominence, stretch *rest,
                                    nsv_peak *peaks, size_t capacity);

/* The positions of the `count` best values, from the best; returns how many there are. With a
 * `gap`, each is farther than that in time from all better ones. It allocates for `count`. */
NSV_INTERNAL size_t nsvi_best_positions(question *q, nsv_side side, stretch range,
                                        const uint64_t *gap, size_t count, int64_t *answers);

#define ROLLING_LENGTH 1024

/* For each of up to ROLLING_LENGTH positions, the extreme of the times from its own less `reach`
 * to its own. The earliest time counts if times are integers, and not if they are floats. */
NSV_INTERNAL void nsvi_rolling_positions(question *q, nsv_side side, nsv_number reach,
                                         stretch range, int64_t *answers);

#endif
