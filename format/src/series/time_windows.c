/* Rolling extremes: the edges of each row's window of time, then a sweep of the index. */
#include "../query/sweeps.h"
#include "answers.h"

/* A step of the walk compares this many times at once, without a branch. */
#define WALK_STEP 4

/* The first position whose rising time is at least `key`, or above it. */
static int64_t search_rising_time(question *q, int64_t key, bool above) {
    nsv_side later = is_descending(q) ? NSV_MIN : NSV_MAX;
    stretch found =
        nsvi_positions_of(q, ranks_past(time_type_of(q), later, rising_time(q, key), !above));
    return found.start < found.stop ? found.start : q->segment.positions.stop;
}

/* Replaces each of some rising keys by that position. They share one walk through the times. */
INLINE void walk_times(question *q, int64_t *keys, int64_t count, bool above) {
    int64_t times[ROLLING_LENGTH + WALK_STEP], end = q->segment.positions.stop;
    for (int64_t done = 0; done < count && !q->in.status;) {
        int64_t start = keys[done] = search_rising_time(q, keys[done], above), length = 0;
        if (start < end)
            length = nsvi_read_ranks(
                         q, &q->times,
                         overlap((stretch){start, end}, (stretch){start, start + ROLLING_LENGTH}),
                         false, times) -
                     start;
        for (int64_t i = 0; i < length; i++) times[i] = rising_time(q, times[i]);
        for (int64_t i = length; i < length + WALK_STEP; i++) times[i] = INT64_MAX;
        int64_t at = 0;
        for (done++; done < count; keys[done++] = start + at) {
            int64_t key = keys[done], passed;
            do {
                passed = 0;
                for (int64_t i = 0; i < WALK_STEP; i++)
                    passed += above ? times[at + i] <= key : times[at + i] < key;
                at += passed;
            } while (passed == WALK_STEP && at < length);
            if (at < length) continue;
            if (start + length < end) break;
            at = length;
        }
    }
}

/* The same for the rising times of `range` itself, which need no walk: the stop of the positions
 * that share each, or with `back` their start. */
INLINE void find_equal_times(question *q, int64_t *times, stretch range, bool back) {
    if (range.start >= range.stop) return;
    int64_t position = first_of(range, !back), time = times[position - range.start];
    int64_t edge = search_rising_time(q, time, !back);
    for (; is_within(range, position); position += back ? 1 : -1) {
        int64_t *own = &times[position - range.start];
        edge = (int64_t)choose(*own == time, (uint64_t)edge, (uint64_t)(position + !back));
        time = *own;
        *own = edge;
    }
}

/* The rank of the earliest time in the window that ends at `time`. */
INLINE int64_t window_start(nsv_type type, int64_t time, nsv_number reach) {
    if (!is_float_type(type))
        return (int64_t)((uint64_t)time - min64(reach.u, (uint64_t)time ^ SIGN_BIT));
    int64_t excluded = rank_of(type, (nsv_number){.f = float_of_rank(time) - reach.f});
    return excluded < time ? excluded + 1 : time;
}

void nsvi_rolling_positions(question *q, nsv_side side, nsv_number reach, stretch range,
                            int64_t *answers) {
    int64_t starts[ROLLING_LENGTH], stops[ROLLING_LENGTH], count = range.stop - range.start;
    for (stretch rest = range; rest.start < rest.stop;)
        rest.start = nsvi_read_ranks(q, &q->times, rest, false, stops + (rest.start - range.start));
    nsv_type type = time_type_of(q);
    bool back = is_descending(q);
    for (int64_t i = 0; i < count; i++) {
        int64_t own = stops[i], earliest = window_start(type, own, reach);
        starts[i] = back ? ~own : earliest;
        stops[i] = back ? ~earliest : own;
    }
    if (back) {
        find_equal_times(q, starts, range, true);
        walk_times(q, stops, count, true);
    } else {
        walk_times(q, starts, count, false);
        find_equal_times(q, stops, range, false);
    }
    for (int64_t i = 0; i < count; i++)
        if (UNLIKELY(!is_within((stretch){starts[i], stops[i]}, range.start + i)))
            nsvi_report_changed_data(q);
    if (keep_working(q, 16 * count))
        q->in.status = nsvi_sliding_extremes(q->in.index, side, back, (size_t)count, starts, stops,
                                             answers, q->in.error);
    for (int64_t i = 0; i < count; i++)
        if (q->in.status || !is_within(q->segment.positions, answers[i])) answers[i] = -1;
}
