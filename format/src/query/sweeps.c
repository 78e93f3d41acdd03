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

static void decode_edge(reading *in, int64_t start, int64_t stop, bool rightmost, uint64_t *keys) {
    nsvi_decode_keys(in, (uint64_t)start, (uint64_t)stop, keys);
    if (rightmost)
        for (int64_t i = 0; i < stop - start; i++) keys[i] = tied_rightwards(keys[i]);
}

static extreme middle_extreme(reading *in, int64_t start, int64_t stop, bool rightmost) {
    if (start >= stop) return NO_EXTREME;
    extreme least = nsvi_range_extreme(in, (uint64_t)start, (uint64_t)stop);
    if (least.key == EMPTY_KEY) return least;
    if (!rightmost) return (extreme){key_at(in, least.position), least.position};
    return (extreme){tied_rightwards(least.key), nsvi_select_tie(in, least, (uint64_t)stop, -1)};
}

/* Ranges whose starts rise by at most a window in all, and whose stops do too. */
typedef struct {
    int64_t starts[WINDOW_LENGTH], stops[WINDOW_LENGTH];
    uint32_t count;
} sliding_ranges;

/* Those of a run all reach the stop of its first, the pivot. Each is a suffix of what lies before
 * the pivot and a prefix of what lies after it (van Herk; Gil and Werman). */
static void slide(reading *in, const sliding_ranges *ranges, bool rightmost, int64_t *answers) {
    const int64_t *starts = ranges->starts, *stops = ranges->stops;
    int64_t left_start = starts[0], left_stop = starts[ranges->count - 1], right_start = stops[0];
    uint64_t left[WINDOW_LENGTH + KEYS_SLACK], right[WINDOW_LENGTH + KEYS_SLACK];
    extreme suffixes[WINDOW_LENGTH + 1];
    decode_edge(in, left_start, left_stop, rightmost, left);
    decode_edge(in, right_start, stops[ranges->count - 1], rightmost, right);
    for (size_t i = 0, count = ranges->count; i < count;) {
        int64_t pivot = stops[i], decoded = pivot < left_stop ? pivot : left_stop;
        extreme best = suffixes[decoded - left_start] =
            middle_extreme(in, decoded, pivot, rightmost);
        for (int64_t at = decoded - 1, first = starts[i]; at >= first; at--)
            suffixes[at - left_start] = best =
                better((extreme){left[at - left_start], (uint64_t)at}, best);
        extreme prefix = NO_EXTREME;
        for (int64_t at = pivot; i < count && starts[i] <= pivot; i++) {
            for (; at < stops[i]; at++)
                prefix = better(prefix, (extreme){right[at - right_start], (uint64_t)at});
            answers[i] = position_or_none(better(suffixes[starts[i] - left_start], prefix));
        }
    }
}

nsv_status nsvi_sliding_extremes(const nsv_index *index, nsv_side side, bool rightmost,
                                 size_t count, const int64_t *starts, const int64_t *stops,
                                 int64_t *answers, nsv_error *error) {
    reading in;
    nsv_status status = nsvi_start_reading(&in, index, side, error);
    if (status) return status;
    sliding_ranges ranges;
    for (size_t done = 0; done < count && !in.status; done += ranges.count) {
        uint32_t taken = 0;
        for (; taken < min64(count - done, WINDOW_LENGTH); taken++) {
            int64_t start = read_once(starts + done + taken),
                    stop = read_once(stops + done + taken);
            if (!accept_range(&in, done + taken, start, stop) ||
                (taken && (start < ranges.starts[taken - 1] || stop < ranges.stops[taken - 1] ||
                           start - ranges.starts[0] > WINDOW_LENGTH ||
                           stop - ranges.stops[0] > WINDOW_LENGTH)))
                break;
            ranges.starts[taken] = start;
            ranges.stops[taken] = stop;
        }
        ranges.count = taken;
        if (!in.status) slide(&in, &ranges, rightmost, answers + done);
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
    sliding_ranges ranges;
    for (int64_t from = start; from < stop && !in.status; from += ranges.count) {
        ranges.count = (uint32_t)min64(WINDOW_LENGTH, (uint64_t)(stop - from));
        for (uint32_t i = 0; i < ranges.count; i++) {
            int64_t end = ranges.stops[i] = from + i + 1;
            ranges.starts[i] = end > window ? end - window : 0;
        }
        slide(&in, &ranges, rightmost, answers + (from - start));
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
