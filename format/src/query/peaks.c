/* Most bases lie near their peaks, so peaks that come in order share a decoded window of keys. */
#include "peaks.h"

#include "queries.h"

/* A scan of this many keys costs about as much as the two searches that it may save. */
#define BASE_SCAN_LENGTH 256
#define BASE_WINDOW_LENGTH (2 * WINDOW_LENGTH)
/* With fewer peaks than this in a window, decoding it does not pay. */
#define MIN_PEAKS_IN_WINDOW 12

typedef struct {
    reading in;
    unsigned peak_slot;
    uint64_t start, length;
    uint64_t peak_keys[BASE_WINDOW_LENGTH + KEYS_SLACK], base_keys[BASE_WINDOW_LENGTH + KEYS_SLACK];
} base_window;

/* `last` is the farthest position that may be the base. */
static int64_t search_base(base_window *window, bool back, uint64_t peak, uint64_t key,
                           uint64_t last) {
    if (key == EMPTY_KEY) return -1;
    reading *in = &window->in;
    uint64_t start = peak, stop = peak + 1;
    if (back) {
        uint64_t blocker = nsvi_last_below(in, peak, neighbor_limit(NSV_PREV, key));
        start = blocker < peak ? max64(blocker + 1, last) : last;
    } else {
        uint64_t blocker = nsvi_first_below(in, stop, neighbor_limit(NSV_NEXT, key));
        stop = max64(stop, min64(blocker, last + 1));
    }
    nsvi_switch_side(in, !window->peak_slot);
    extreme base = nsvi_range_extreme(in, start, stop);
    if (back && base.key != EMPTY_KEY) base.position = nsvi_select_tie(in, base, stop, -1);
    nsvi_switch_side(in, window->peak_slot);
    return (int64_t)base.position;
}

INLINE int64_t scan_for_base(base_window *window, bool back, uint64_t peak, uint64_t last) {
    uint64_t at = peak - window->start, key = window->peak_keys[at];
    if (key == EMPTY_KEY) return -1;
    uint64_t limit = neighbor_limit(back ? NSV_PREV : NSV_NEXT, key);
    uint64_t reach = back ? peak - last : last - peak;
    /* The odd key at the depth of the base so far: equal to it going back, beyond it ahead. */
    uint64_t base = at, bar = EMPTY_KEY;
    for (uint64_t steps = min64(reach, BASE_SCAN_LENGTH);; steps--) {
        uint64_t own = window->base_keys[at];
        base = choose(back ? own < bar : own <= bar, at, base);
        bar = min64(bar, (own - 1) | 1);
        if (!steps) break;
        at += back ? UINT64_MAX : 1;
        if (window->peak_keys[at] < limit) return (int64_t)(window->start + base);
    }
    return reach <= BASE_SCAN_LENGTH ? (int64_t)(window->start + base)
                                     : search_base(window, back, peak, key, last);
}

/* Whether the window has all that a scan from the first of `peaks` can meet. It moves there if
 * enough of the next peaks would follow. */
INLINE bool cover_peak(base_window *window, bool back, uint64_t peak, const int64_t *peaks,
                       size_t count) {
    uint64_t length = window->in.index->length;
    uint64_t first = back ? peak - min64(peak, BASE_SCAN_LENGTH) : peak;
    uint64_t stop = back ? peak + 1 : min64(peak + BASE_SCAN_LENGTH + 1, length);
    if (first >= window->start && stop <= window->start + window->length) return true;
    if (count < MIN_PEAKS_IN_WINDOW) return false;
    for (size_t i = 1; i < MIN_PEAKS_IN_WINDOW; i++)
        if ((uint64_t)read_once(peaks + i) - peak >= BASE_WINDOW_LENGTH - BASE_SCAN_LENGTH)
            return false;
    window->start = first;
    window->length = min64(length - first, BASE_WINDOW_LENGTH);
    nsvi_decode_keys(&window->in, first, first + window->length, window->peak_keys);
    nsvi_switch_side(&window->in, !window->peak_slot);
    nsvi_decode_keys(&window->in, first, first + window->length, window->base_keys);
    nsvi_switch_side(&window->in, window->peak_slot);
    return true;
}

INLINE void find_bases(base_window *window, bool back, size_t count, const int64_t *peaks,
                       const int64_t *reaches, int64_t *answers) {
    reading *in = &window->in;
    for (size_t i = 0; i < count && !in->status; i++) {
        int64_t position = read_once(peaks + i);
        if (!accept_position(in, i, position)) return;
        uint64_t peak = (uint64_t)position, reach = (uint64_t)read_once(reaches + i);
        uint64_t last =
            back ? peak - min64(reach, peak) : peak + min64(reach, in->index->length - 1 - peak);
        if (cover_peak(window, back, peak, peaks + i, count - i)) {
            answers[i] = scan_for_base(window, back, peak, last);
        } else {
            uint64_t key[1 + KEYS_SLACK];
            nsvi_decode_keys(in, peak, peak + 1, key);
            answers[i] = search_base(window, back, peak, key[0], last);
        }
    }
}

nsv_status nsvi_peak_bases(const nsv_index *index, nsv_side side, bool back, size_t count,
                           const int64_t *peaks, const int64_t *reaches, int64_t *answers,
                           nsv_error *error) {
    base_window window;
    window.start = window.length = 0;
    /* The first only checks that the other side was built. */
    nsv_status status = nsvi_start_reading(&window.in, index, (nsv_side)(NSV_BOTH ^ side), error);
    if (!status) status = nsvi_start_reading(&window.in, index, side, error);
    if (status) return status;
    window.peak_slot = window.in.slot;
    if (back)
        find_bases(&window, true, count, peaks, reaches, answers);
    else
        find_bases(&window, false, count, peaks, reaches, answers);
    return nsvi_finish_reading(&window.in);
}
