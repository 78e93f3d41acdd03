/* Many answers from one decoding of a window of consecutive keys. */
#include "queries.h"

void nsvi_decode_keys(reading *in, uint64_t start, uint64_t stop, uint64_t *keys) {
    unsigned block_log = in->index->shape.block_log;
    while (start < stop) {
        uint64_t block = start >> block_log, first = block << block_log;
        uint32_t from = (uint32_t)(start - first);
        uint32_t end = (uint32_t)min64(stop - first, 1u << block_log);
        chunk_view chunk = chunk_at(in, block >> CHUNK_LOG);
        block_view view;
        if (!view_block(in, &chunk, block, &view) ||
            !decoded_well(in, block, in->index->decoder->keys(&view, from, end, keys)))
            memset(keys, 0xFF, (end - from) * sizeof *keys);
        keys += end - from;
        start = first + end;
    }
}

/* Searches that leave a window come with falling limits, so each goes on from the last answer.
 * A few keys from there on are kept, because the next answer is often among them. */
#define NEARBY_KEYS 48

typedef struct {
    reading *in;
    bool back;
    /* keys[cursor] is the last answer's; the first is at position `first`. */
    uint64_t first, cursor, count;
    uint64_t keys[NEARBY_KEYS + KEYS_SLACK];
} far_search;

/* It stands just outside the window [start, stop). */
static void start_far_search(far_search *far, reading *in, bool back, uint64_t start,
                             uint64_t stop) {
    far->in = in;
    far->back = back;
    far->first = back ? start : stop;
    far->cursor = far->count = 0;
}

static uint64_t far_below(far_search *far, uint64_t limit) {
    if (far->first == NOT_FOUND) return NOT_FOUND;
    for (; far->cursor < far->count; far->cursor += far->back ? UINT64_MAX : 1)
        if (far->keys[far->cursor] < limit) return far->first + far->cursor;
    reading *in = far->in;
    uint64_t found = far->back ? nsvi_last_below(in, far->first, limit)
                               : nsvi_first_below(in, far->first + far->count, limit);
    far->first = found;
    if (found == NOT_FOUND) return found;
    if (far->back) far->first -= min64(found, NEARBY_KEYS - 1);
    uint64_t stop = far->back ? found + 1 : min64(found + NEARBY_KEYS, in->index->length);
    far->count = stop - far->first;
    far->cursor = found - far->first;
    nsvi_decode_keys(in, far->first, stop, far->keys);
    return found;
}

/* Goes through the window towards the answers, with a stack of those still waiting for theirs. */
INLINE void sweep_window(reading *in, nsv_search kind, uint64_t start, uint64_t stop,
                         int64_t *answers) {
    uint64_t keys[WINDOW_LENGTH + KEYS_SLACK], limits[WINDOW_LENGTH + 1];
    uint16_t waiting[WINDOW_LENGTH + 1];
    nsvi_decode_keys(in, start, stop, keys);
    bool back = looks_back(kind);
    int64_t none = no_neighbor(in->index, kind);
    uint32_t length = (uint32_t)(stop - start), height = 0;
    limits[0] = 0;
    for (uint32_t step = 0; step < length; step++) {
        uint32_t i = back ? length - 1 - step : step;
        uint64_t key = keys[i];
        if (UNLIKELY(key == EMPTY_KEY)) {
            answers[i] = none;
            continue;
        }
        for (; key < limits[height]; height--) answers[waiting[height]] = (int64_t)(start + i);
        height++;
        waiting[height] = (uint16_t)i;
        limits[height] = neighbor_limit(kind, key);
    }
    far_search far;
    start_far_search(&far, in, back, start, stop);
    for (; height; height--) {
        uint64_t found = far_below(&far, limits[height]);
        answers[waiting[height]] = found == NOT_FOUND ? none : (int64_t)found;
    }
}

void nsvi_window_neighbors(reading *in, nsv_search kind, uint64_t start, uint64_t stop,
                           int64_t *answers) {
    if (looks_back(kind))
        sweep_window(in, kind == NSV_PREV ? NSV_PREV : NSV_PREV_OR_EQUAL, start, stop, answers);
    else
        sweep_window(in, kind == NSV_NEXT ? NSV_NEXT : NSV_NEXT_OR_EQUAL, start, stop, answers);
}

/* Of the window from `start`. Nothing fits one of length 0. */
INLINE uint64_t window_length(const reading *in, size_t count, uint64_t start) {
    return count < MIN_CLUSTER || start >= in->index->length
               ? 0
               : min64(in->index->length - start, WINDOW_LENGTH);
}

size_t nsvi_clustered_neighbors(reading *in, nsv_search kind, size_t count,
                                const int64_t *positions, int64_t *answers) {
    uint64_t start = (uint64_t)read_once(positions), length = window_length(in, count, start);
    for (size_t i = 0; i < MIN_CLUSTER; i++)
        if ((uint64_t)read_once(positions + i) - start >= length) return 0;

    int64_t window[WINDOW_LENGTH];
    nsvi_window_neighbors(in, kind, start, start + length, window);
    size_t done = 0;
    for (uint64_t offset; done < count; answers[done++] = window[offset])
        if ((offset = (uint64_t)read_once(positions + done) - start) >= length) break;
    return done;
}

/* Ranges of up to this many positions are scanned in a decoded window. */
#define MAX_CLUSTERED_WIDTH 64

INLINE bool fits_window(uint64_t from, uint64_t to, uint64_t length) {
    return from < to && to <= length && to - from <= MAX_CLUSTERED_WIDTH;
}

size_t nsvi_clustered_extremes(reading *in, size_t count, const int64_t *starts,
                               const int64_t *stops, int64_t *answers) {
    uint64_t start = (uint64_t)read_once(starts), length = window_length(in, count, start);
    for (size_t i = 0; i < MIN_CLUSTER; i++)
        if (!fits_window((uint64_t)read_once(starts + i) - start,
                         (uint64_t)read_once(stops + i) - start, length))
            return 0;

    uint64_t keys[WINDOW_LENGTH + KEYS_SLACK];
    nsvi_decode_keys(in, start, start + length, keys);
    size_t done = 0;
    for (; done < count; done++) {
        uint64_t from = (uint64_t)read_once(starts + done) - start;
        uint64_t to = (uint64_t)read_once(stops + done) - start;
        if (!fits_window(from, to, length)) break;
        extreme best = NO_EXTREME;
        for (; from < to; from++) best = better(best, (extreme){keys[from], start + from});
        answers[done] = position_or_none(best);
    }
    return done;
}
