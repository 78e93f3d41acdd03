/* Most bases lie near their peaks, so peaks that come in order share a decoded window of keys. */
#include "peaks.h"

#include "queries.h"

#define BASE_WINDOW_LOG 11
#define BASE_WINDOW_LENGTH (1u << BASE_WINDOW_LOG)
#define PLACE_MASK (BASE_WINDOW_LENGTH - 1)
/* A scan passes over this many positions at once if none of them stops it. */
#define SKIP_LENGTH 16
/* With fewer peaks than this in a window, decoding it does not pay. */
#define MIN_PEAKS_IN_WINDOW 12

/* A *bid* is a key of the bases' side with its place below it, in such a way that the least bid of
 * a range is its extreme that is nearest to the peak. Arrays of two go by `back`. */
typedef struct {
    reading in;
    unsigned peak_slot;
    uint64_t start, length;
    uint64_t keys[BASE_WINDOW_LENGTH + KEYS_SLACK], bids[2][BASE_WINDOW_LENGTH + KEYS_SLACK];
    uint64_t least_keys[BASE_WINDOW_LENGTH / SKIP_LENGTH];
    uint64_t least_bids[2][BASE_WINDOW_LENGTH / SKIP_LENGTH];
} base_window;

/* Of equal keys, the last wins if they are odd, and the first if they are even. */
INLINE uint64_t bid_of(uint64_t key, uint64_t place) {
    return key << BASE_WINDOW_LOG | (place ^ (-(key & 1) & PLACE_MASK));
}

INLINE uint64_t place_of_bid(uint64_t bid) {
    return (bid ^ -(bid >> BASE_WINDOW_LOG & 1)) & PLACE_MASK;
}

static void decode_window(base_window *window, uint64_t start) {
    reading *in = &window->in;
    uint64_t length = min64(in->index->length - start, BASE_WINDOW_LENGTH);
    window->start = start;
    window->length = length;
    nsvi_decode_keys(in, start, start + length, window->keys);
    nsvi_switch_side(in, !window->peak_slot);
    nsvi_decode_keys(in, start, start + length, window->bids[false]);
    nsvi_switch_side(in, window->peak_slot);
    for (uint64_t place = 0; place < length; place++) {
        uint64_t key = window->bids[false][place];
        window->bids[false][place] = bid_of(key, place);
        /* Going back, the rightmost of the ties is wanted, so all keys are made odd. */
        window->bids[true][place] = bid_of((key - 1) | 1, place);
    }
    for (uint64_t group = 0; group < length / SKIP_LENGTH; group++) {
        uint64_t key = EMPTY_KEY, ahead = EMPTY_KEY, back = EMPTY_KEY;
        UNROLL(16)
        for (uint64_t i = 0; i < SKIP_LENGTH; i++) {
            key = min64(key, window->keys[group * SKIP_LENGTH + i]);
            ahead = min64(ahead, window->bids[false][group * SKIP_LENGTH + i]);
            back = min64(back, window->bids[true][group * SKIP_LENGTH + i]);
        }
        window->least_keys[group] = key;
        window->least_bids[false][group] = ahead;
        window->least_bids[true][group] = back;
    }
}

/* The base is at most `reach` from the peak, which has `key`. */
static uint64_t search_base(base_window *window, bool back, uint64_t peak, uint64_t key,
                            uint64_t reach) {
    reading *in = &window->in;
    uint64_t start = peak, stop = peak + 1;
    if (back) {
        uint64_t blocker = nsvi_last_below(in, peak, neighbor_limit(NSV_PREV, key));
        start = max64(blocker < peak ? blocker + 1 : 0, peak - reach);
    } else {
        uint64_t blocker = nsvi_first_below(in, stop, neighbor_limit(NSV_NEXT, key));
        stop = max64(stop, min64(blocker, stop + reach));
    }
    nsvi_switch_side(in, !window->peak_slot);
    extreme base = nsvi_range_extreme(in, start, stop);
    if (back && base.key != EMPTY_KEY) base.position = nsvi_select_tie(in, base, stop, -1);
    nsvi_switch_side(in, window->peak_slot);
    /* Only a malformed file has a peak that is missing on the other side. */
    return base.key == EMPTY_KEY ? peak : base.position;
}

/* Likewise, in the window for as long as it lasts. */
INLINE uint64_t scan_for_base(base_window *window, bool back, uint64_t peak, uint64_t key,
                              uint64_t reach) {
    uint64_t at = peak - window->start, room = back ? at : window->length - 1 - at;
    uint64_t limit = neighbor_limit(back ? NSV_PREV : NSV_NEXT, key), step = back ? UINT64_MAX : 1;
    uint64_t best = window->bids[back][at], left = min64(reach, room);
    for (at += step; left; left--, at += step) {
        if (UNLIKELY(at % SKIP_LENGTH == (back ? SKIP_LENGTH - 1 : 0)))
            for (; left > SKIP_LENGTH && window->least_keys[at / SKIP_LENGTH] >= limit;
                 left -= SKIP_LENGTH, at += step * SKIP_LENGTH)
                best = min64(best, window->least_bids[back][at / SKIP_LENGTH]);
        if (window->keys[at] < limit) break;
        best = min64(best, window->bids[back][at]);
    }
    return left || reach <= room ? window->start + place_of_bid(best)
                                 : search_base(window, back, peak, key, reach);
}

/* Whether the window has the first of `peaks`. It moves there if enough of the next would follow.
 */
static bool cover_peak(base_window *window, uint64_t peak, const int64_t *peaks, size_t count) {
    if (peak - window->start < window->length) return true;
    if (count < MIN_PEAKS_IN_WINDOW) return false;
    for (size_t i = 1; i < MIN_PEAKS_IN_WINDOW; i++)
        if (((uint64_t)read_once(peaks + i) ^ peak) > PLACE_MASK) return false;
    decode_window(window, peak & ~(uint64_t)PLACE_MASK);
    return true;
}

nsv_status nsvi_peak_bases(const nsv_index *index, nsv_side side, size_t count,
                           const int64_t *peaks, const int64_t *reaches, int64_t *answers,
                           nsv_error *error) {
    base_window window;
    reading *in = &window.in;
    /* The first only checks that the other side was built. */
    nsv_status status = nsvi_start_reading(in, index, (nsv_side)(NSV_BOTH ^ side), error);
    if (!status) status = nsvi_start_reading(in, index, side, error);
    if (status) return status;
    window.peak_slot = in->slot;
    window.start = window.length = 0;
    for (size_t i = 0; i < count && !in->status; i++, answers += 2) {
        int64_t position = read_once(peaks + i);
        if (!accept_position(in, i, position)) break;
        uint64_t peak = (uint64_t)position, reach = (uint64_t)read_once(reaches + i);
        uint64_t before = min64(reach, peak), after = min64(reach, index->length - 1 - peak);
        bool covered = cover_peak(&window, peak, peaks + i, count - i);
        uint64_t key = covered ? window.keys[peak - window.start] : key_at(in, peak);
        if (key == EMPTY_KEY) {
            answers[0] = answers[1] = -1;
        } else if (covered) {
            answers[0] = (int64_t)scan_for_base(&window, true, peak, key, before);
            answers[1] = (int64_t)scan_for_base(&window, false, peak, key, after);
        } else {
            answers[0] = (int64_t)search_base(&window, true, peak, key, before);
            answers[1] = (int64_t)search_base(&window, false, peak, key, after);
        }
    }
    return nsvi_finish_reading(in);
}
