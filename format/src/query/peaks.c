/* Most bases lie near their peaks, so peaks that come in order share a decoded window of keys. */
#include "peaks.h"

#include "queries.h"

#define BASE_WINDOW_LOG 11
#define BASE_WINDOW_LENGTH (1u << BASE_WINDOW_LOG)
#define PLACE_MASK (BASE_WINDOW_LENGTH - 1)
/* A scan looks at this many positions at once, without a branch. */
#define SCAN_LENGTH 32
/* A window counts its keys from near one of them, in this many bits. */
#define SHORT_KEY_BITS (31 - BASE_WINDOW_LOG)
#define SHORT_EMPTY_KEY ((1 << SHORT_KEY_BITS) - 1)
/* With fewer peaks than this in a window, decoding it does not pay. */
#define MIN_PEAKS_IN_WINDOW 20

/* A *bid* is a key of the bases' side with its place below it, in such a way that the least bid of
 * a range is its extreme that is nearest to the peak. Arrays of two go by `back`. */
typedef struct {
    reading in;
    unsigned peak_slot;
    uint64_t start, length;
    /* False if the keys are too far apart to be shortened. */
    bool usable;
    /* Each has a scan's length of margin at both ends. */
    int32_t keys[BASE_WINDOW_LENGTH + 2 * SCAN_LENGTH],
        bids[2][BASE_WINDOW_LENGTH + 2 * SCAN_LENGTH];
} base_window;

/* Of equal keys, the last wins if they are odd, and the first if they are even. */
INLINE int32_t bid_of(int32_t key, int32_t place) {
    return key << BASE_WINDOW_LOG | (place ^ (-(key & 1) & (int32_t)PLACE_MASK));
}

INLINE uint64_t place_of_bid(int32_t bid) {
    return (uint32_t)(bid ^ -(bid >> BASE_WINDOW_LOG & 1)) & PLACE_MASK;
}

/* Of the current side, counted from near the key of `peak`. */
INLINE bool decode_short_keys(base_window *window, uint64_t peak, int32_t *short_keys) {
    uint64_t keys[BASE_WINDOW_LENGTH + KEYS_SLACK], overflow = 0;
    nsvi_decode_keys(&window->in, window->start, window->start + window->length, keys);
    uint64_t origin = tie_key(keys[peak - window->start]) - (1 << (SHORT_KEY_BITS - 2));
    for (uint64_t place = 0, length = window->length; place < length; place++) {
        uint64_t present = -(uint64_t)(keys[place] != EMPTY_KEY), key = keys[place] - origin;
        /* Going back, a key may be lowered by one, so none may be 0. */
        overflow |= (key - 1) & present;
        short_keys[place] = (int32_t)((key | ~present) & SHORT_EMPTY_KEY);
    }
    return !(overflow >> (SHORT_KEY_BITS - 1));
}

INLINE void decode_window(base_window *window, uint64_t peak) {
    reading *in = &window->in;
    int32_t *ahead = window->bids[false] + SCAN_LENGTH, *back = window->bids[true] + SCAN_LENGTH;
    window->start = peak & ~(uint64_t)PLACE_MASK;
    window->length = min64(in->index->length - window->start, BASE_WINDOW_LENGTH);
    window->usable = decode_short_keys(window, peak, window->keys + SCAN_LENGTH);
    nsvi_switch_side(in, !window->peak_slot);
    window->usable &= decode_short_keys(window, peak, ahead);
    nsvi_switch_side(in, window->peak_slot);
    for (int32_t place = 0, length = (int32_t)window->length; place < length; place++) {
        /* Going back, the rightmost of the ties is wanted, so all keys are made odd. */
        back[place] = bid_of((ahead[place] + (ahead[place] & 1) - 1) & SHORT_EMPTY_KEY, place);
        ahead[place] = bid_of(ahead[place], place);
    }
}

/* The base is at most `reach` from the peak, which has `key`. */
static NOINLINE uint64_t search_base(base_window *window, bool back, uint64_t peak, uint64_t key,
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
INLINE uint64_t scan_for_base(base_window *window, bool back, uint64_t peak, uint64_t reach) {
    uint64_t place = peak - window->start, room = back ? place : window->length - 1 - place;
    const int32_t *keys = window->keys + SCAN_LENGTH + place,
                  *bids = window->bids[back] + SCAN_LENGTH + place;
    int32_t limit = (int32_t)neighbor_limit(back ? NSV_PREV : NSV_NEXT, (uint64_t)*keys);
    int32_t best = *bids, left = (int32_t)min64(reach, room), open = SCAN_LENGTH;
    for (ptrdiff_t at = back ? -SCAN_LENGTH : 1; left && open == SCAN_LENGTH;
         at += back ? -SCAN_LENGTH : SCAN_LENGTH) {
        open = left < SCAN_LENGTH ? left : SCAN_LENGTH;
        for (int32_t i = 0; i < SCAN_LENGTH; i++) {
            int32_t distance =
                (back ? SCAN_LENGTH - 1 - i : i) | (keys[at + i] < limit ? 0 : SCAN_LENGTH);
            open = distance < open ? distance : open;
        }
        for (int32_t i = 0; i < SCAN_LENGTH; i++) {
            int32_t bid = bids[at + i] | ((back ? SCAN_LENGTH - 1 - i : i) < open ? 0 : INT32_MAX);
            best = bid < best ? bid : best;
        }
        left -= open;
    }
    return left || reach <= room
               ? window->start + place_of_bid(best)
               : search_base(window, back, peak, key_at(&window->in, peak), reach);
}

/* Whether the window serves the first of `peaks`. It moves there if enough of the next follow. */
INLINE bool cover_peak(base_window *window, uint64_t peak, const int64_t *peaks, size_t count) {
    if (peak - window->start < window->length) return window->usable;
    if (count < MIN_PEAKS_IN_WINDOW) return false;
    for (size_t i = 1; i < MIN_PEAKS_IN_WINDOW; i++)
        if (((uint64_t)read_once(peaks + i) ^ peak) > PLACE_MASK) return false;
    decode_window(window, peak);
    return window->usable;
}

INLINE void find_bases(base_window *window, size_t count, const int64_t *peaks,
                       const int64_t *reaches, int64_t *answers) {
    reading *in = &window->in;
    for (size_t i = 0; i < count && !in->status; i++, answers += 2) {
        int64_t position = read_once(peaks + i);
        if (!accept_position(in, i, position)) break;
        uint64_t peak = (uint64_t)position, reach = (uint64_t)read_once(reaches + i), key;
        uint64_t before = min64(reach, peak), after = min64(reach, in->index->length - 1 - peak);
        if (cover_peak(window, peak, peaks + i, count - i) &&
            window->keys[SCAN_LENGTH + peak - window->start] != SHORT_EMPTY_KEY) {
            answers[0] = (int64_t)scan_for_base(window, true, peak, before);
            answers[1] = (int64_t)scan_for_base(window, false, peak, after);
        } else if ((key = key_at(in, peak)) != EMPTY_KEY) {
            answers[0] = (int64_t)search_base(window, true, peak, key, before);
            answers[1] = (int64_t)search_base(window, false, peak, key, after);
        } else {
            answers[0] = answers[1] = -1;
        }
    }
}

#define DEFINE_BASES(suffix, isa, attributes)                                                      \
    attributes static void find_bases_##suffix(base_window *window, size_t count,                  \
                                               const int64_t *peaks, const int64_t *reaches,       \
                                               int64_t *answers) {                                 \
        find_bases(window, count, peaks, reaches, answers);                                        \
    }
FOR_EACH_PATH(DEFINE_BASES)

nsv_status nsvi_peak_bases(const nsv_index *index, nsv_side side, size_t count,
                           const int64_t *peaks, const int64_t *reaches, int64_t *answers,
                           nsv_error *error) {
    base_window window = {0};
    reading *in = &window.in;
    /* The first only checks that the other side was built. */
    nsv_status status = nsvi_start_reading(in, index, (nsv_side)(NSV_BOTH ^ side), error);
    if (!status) status = nsvi_start_reading(in, index, side, error);
    if (status) return status;
    window.peak_slot = in->slot;
    FOR_PATH(find_bases, index->isa)(&window, count, peaks, reaches, answers);
    return nsvi_finish_reading(in);
}
