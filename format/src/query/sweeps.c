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

/* The keys of `count` positions from `first`, of which those before the array are empty. */
static void decode_edge(reading *in, int64_t first, uint32_t count, bool rightmost,
                        uint64_t *keys) {
    uint32_t outside = first < 0 ? (uint32_t)min64(-(uint64_t)first, count) : 0;
    memset(keys, 0xFF, outside * sizeof *keys);
    if (outside < count)
        nsvi_decode_keys(in, (uint64_t)first + outside, (uint64_t)first + count, keys + outside);
    if (rightmost)
        for (uint32_t i = 0; i < count; i++) keys[i] = tied_rightwards(keys[i]);
}

static extreme middle_extreme(reading *in, int64_t start, int64_t stop, bool rightmost) {
    start = start < 0 ? 0 : start;
    if (start >= stop) return NO_EXTREME;
    extreme least = nsvi_range_extreme(in, (uint64_t)start, (uint64_t)stop);
    if (!rightmost || least.key == EMPTY_KEY) return least;
    return (extreme){tied_rightwards(least.key), nsvi_select_tie(in, least, (uint64_t)stop, -1)};
}

/* The windows of a run of positions share their middle, and differ in a suffix of the run of
 * their left ends and a prefix of the run of their right ends (van Herk; Gil and Werman). A run
 * is no longer than a window, so the two do not cross. */
static void roll(reading *in, int64_t window, bool rightmost, int64_t start, uint32_t count,
                 int64_t *answers) {
    uint64_t left[WINDOW_LENGTH + KEYS_SLACK], right[WINDOW_LENGTH + KEYS_SLACK];
    int64_t left_start = start - window + 1;
    decode_edge(in, left_start, count, rightmost, left);
    decode_edge(in, start, count, rightmost, right);
    for (uint32_t first = 0, stop; first < count; first = stop) {
        stop = first + (uint32_t)min64((uint64_t)window, count - first);
        /* If the run is as long as a window, its last left end is also its first right end. */
        extreme best = middle_extreme(in, left_start + stop - 1, start + first, rightmost);
        for (uint32_t i = stop - 1;; i--) {
            left[i] = best.key;
            answers[i] = (int64_t)best.position;
            if (i == first) break;
            best = better((extreme){left[i - 1], (uint64_t)(left_start + i - 1)}, best);
        }
        best = NO_EXTREME;
        for (uint32_t i = first; i < stop; i++) {
            best = better(best, (extreme){right[i], (uint64_t)(start + i)});
            extreme whole = better((extreme){left[i], (uint64_t)answers[i]}, best);
            answers[i] = (int64_t)(whole.position | -(uint64_t)(whole.key == EMPTY_KEY));
        }
    }
}

nsv_status nsvi_rolling_extremes(const nsv_index *index, nsv_side side, int64_t window,
                                 bool rightmost, int64_t start, int64_t stop, int64_t *answers,
                                 nsv_error *error) {
    reading in;
    nsv_status status = nsvi_start_reading(&in, index, side, error);
    if (status) return status;
    if (window < 1) return nsvi_fail(error, NSV_ERROR_ARGUMENT, "window must be at least 1");
    accept_range(&in, 0, start, stop);
    window = (int64_t)min64((uint64_t)window, MAX_LENGTH);
    /* Whole runs, so that only the very last can be shorter than a small window. */
    int64_t stride = WINDOW_LENGTH - (window < WINDOW_LENGTH ? WINDOW_LENGTH % window : 0);
    for (int64_t from = start; from < stop && !in.status; from += stride)
        roll(&in, window, rightmost, from,
             (uint32_t)min64((uint64_t)stride, (uint64_t)(stop - from)), answers + (from - start));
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
