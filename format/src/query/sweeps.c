#include "sweeps.h"

#include "queries.h"

nsv_status nsvi_sweep_neighbors(const nsv_index *index, nsv_side side, nsv_search kind,
                                int64_t start, int64_t stop, int64_t *answers, nsv_error *error) {
    reading in;
    nsv_status status = nsvi_start_reading(&in, index, side, error);
    if (status) return status;
    accept_range(&in, 0, start, stop);
    for (uint64_t from = (uint64_t)start, to; from < (uint64_t)stop && !in.status; from = to) {
        to = min64((from | (WINDOW_LENGTH - 1)) + 1, (uint64_t)stop);
        nsvi_window_neighbors(&in, kind, from, to, answers + (from - (uint64_t)start));
    }
    return nsvi_finish_reading(&in);
}

/* Among equal depths the rightmost is the rightmost minimum. Odd keys already tie that way. */
INLINE uint64_t tied_rightwards(uint64_t key) { return (key - 1) | 1; }

/* What lies before the array is empty. */
static void decode_edge(reading *in, int64_t start, int64_t stop, bool rightmost, uint64_t *keys) {
    for (; start < 0 && start < stop; start++) *keys++ = EMPTY_KEY;
    if (start < stop) nsvi_decode_keys(in, (uint64_t)start, (uint64_t)stop, keys);
    if (rightmost)
        for (int64_t i = 0; i < stop - start; i++) keys[i] = tied_rightwards(keys[i]);
}

static extreme middle_extreme(reading *in, int64_t start, int64_t stop, bool rightmost) {
    if (start < 0) start = 0;
    if (start >= stop) return NO_EXTREME;
    extreme least = nsvi_range_extreme(in, (uint64_t)start, (uint64_t)stop);
    if (least.key == EMPTY_KEY) return least;
    if (!rightmost) return (extreme){key_at(in, least.position), least.position};
    return (extreme){tied_rightwards(least.key), nsvi_select_tie(in, least, (uint64_t)stop, -1)};
}

/* Ranges whose starts rise by at most a window in all, and whose stops do too. */
typedef struct {
    size_t count;
    /* If these are NULL, the stops rise by one from `first_stop`, and all have one `width`. */
    const int64_t *starts, *stops;
    int64_t first_stop, width;
} sliding_ranges;

INLINE int64_t stop_of(sliding_ranges ranges, size_t i) {
    return ranges.stops ? ranges.stops[i] : ranges.first_stop + (int64_t)i;
}

INLINE int64_t start_of(sliding_ranges ranges, size_t i) {
    return ranges.starts ? ranges.starts[i] : stop_of(ranges, i) - ranges.width;
}

/* Those of a run all reach the stop of its first, the pivot. Each is a suffix of what lies before
 * the pivot and a prefix of what lies after it (van Herk; Gil and Werman). */
INLINE void slide(reading *in, sliding_ranges ranges, bool rightmost, int64_t *answers) {
    int64_t left_start = start_of(ranges, 0), left_stop = start_of(ranges, ranges.count - 1);
    int64_t right_start = stop_of(ranges, 0);
    uint64_t left[WINDOW_LENGTH + KEYS_SLACK], right[WINDOW_LENGTH + KEYS_SLACK];
    extreme suffixes[WINDOW_LENGTH + 1];
    decode_edge(in, left_start, left_stop, rightmost, left);
    decode_edge(in, right_start, stop_of(ranges, ranges.count - 1), rightmost, right);
    for (size_t i = 0; i < ranges.count;) {
        int64_t pivot = stop_of(ranges, i), decoded = pivot < left_stop ? pivot : left_stop;
        extreme best = suffixes[decoded - left_start] =
            middle_extreme(in, decoded, pivot, rightmost);
        for (int64_t at = decoded - 1, first = start_of(ranges, i); at >= first; at--)
            suffixes[at - left_start] = best =
                better((extreme){left[at - left_start], (uint64_t)at}, best);
        extreme prefix = NO_EXTREME;
        for (;;) {
            answers[i] =
                position_or_none(better(suffixes[start_of(ranges, i) - left_start], prefix));
            if (++i == ranges.count || start_of(ranges, i) > pivot) break;
            int64_t at = stop_of(ranges, i - 1);
            for (int64_t rise = ranges.stops ? ranges.stops[i] - at : 1; rise; rise--, at++)
                prefix = better(prefix, (extreme){right[at - right_start], (uint64_t)at});
        }
    }
}

nsv_status nsvi_sliding_extremes(const nsv_index *index, nsv_side side, bool rightmost,
                                 size_t count, const int64_t *starts, const int64_t *stops,
                                 int64_t *answers, nsv_error *error) {
    reading in;
    nsv_status status = nsvi_start_reading(&in, index, side, error);
    if (status) return status;
    int64_t own_starts[WINDOW_LENGTH], own_stops[WINDOW_LENGTH];
    for (size_t done = 0, taken; done < count && !in.status; done += taken) {
        for (taken = 0; taken < min64(count - done, WINDOW_LENGTH); taken++) {
            int64_t start = read_once(starts + done + taken),
                    stop = read_once(stops + done + taken);
            if (!accept_range(&in, done + taken, start, stop) ||
                (taken &&
                 (start < own_starts[taken - 1] || stop < own_stops[taken - 1] ||
                  start - own_starts[0] > WINDOW_LENGTH || stop - own_stops[0] > WINDOW_LENGTH)))
                break;
            own_starts[taken] = start;
            own_stops[taken] = stop;
        }
        sliding_ranges ranges = {taken, own_starts, own_stops, 0, 0};
        if (!in.status) slide(&in, ranges, rightmost, answers + done);
    }
    return nsvi_finish_reading(&in);
}

nsv_status nsvi_rolling_extremes(const nsv_index *index, nsv_side side, int64_t window,
                                 bool rightmost, int64_t start, int64_t stop, int64_t *answers,
                                 nsv_error *error) {
    reading in;
    nsv_status status = nsvi_start_reading(&in, index, side, error);
    if (status) return status;
    if (window < 1) return nsvi_fail(error, NSV_ERROR_ARGUMENT, "window must be at least 1");
    accept_range(&in, 0, start, stop);
    for (int64_t from = start; from < stop && !in.status; from += WINDOW_LENGTH) {
        sliding_ranges ranges = {(size_t)min64(WINDOW_LENGTH, (uint64_t)(stop - from)), NULL, NULL,
                                 from + 1, window};
        slide(&in, ranges, rightmost, answers + (from - start));
    }
    return nsvi_finish_reading(&in);
}

nsv_status nsvi_present_edges(const nsv_index *index, bool last, size_t count,
                              const int64_t *starts, const int64_t *stops, int64_t *answers,
                              nsv_error *error) {
    reading in;
    nsv_status status = nsvi_start_reading(&in, index, first_side(index), error);
    if (status) return status;
    for (size_t i = 0; i < count && !in.status; i++) {
        int64_t start = read_once(starts + i), stop = read_once(stops + i);
        if (!accept_range(&in, i, start, stop)) break;
        int64_t found = last ? stop - 1 : start;
        if (index->missing_count)
            found = (int64_t)(last ? nsvi_last_below(&in, (uint64_t)stop, ANY_KEY)
                                   : nsvi_first_below(&in, (uint64_t)start, ANY_KEY));
        answers[i] = found >= start && found < stop ? found : -1;
    }
    return nsvi_finish_reading(&in);
}
