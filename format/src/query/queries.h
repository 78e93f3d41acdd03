/* The queries that the public ones, and each other, are made of. Their arguments are in range. */
#ifndef NSV_QUERIES_H
#define NSV_QUERIES_H

#include "../read/checked_access.h"

#define NOT_FOUND UINT64_MAX

/* The leftmost extreme of [start, stop), which is not empty. Its key has the right depth, but may
 * have the wrong color. */
NSV_INTERNAL extreme nsvi_range_extreme(reading *in, uint64_t start, uint64_t stop);

/* Batches go in groups of this many queries, whose arguments are copied and checked first. */
#define GROUP_LENGTH 256

typedef struct {
    uint64_t starts[GROUP_LENGTH], lasts[GROUP_LENGTH];
    extreme found[GROUP_LENGTH];
} range_group;

/* The same for up to a group of ranges in an index in memory. It takes any arguments, stops before
 * the first bad range, and returns how many it searched. */
NSV_INTERNAL size_t nsvi_search_group(reading *in, size_t count, const int64_t *starts,
                                      const int64_t *stops, range_group *group);

INLINE int64_t position_or_none(extreme found) {
    return (int64_t)(found.position | -(uint64_t)(found.key == EMPTY_KEY));
}

/* Given the leftmost extreme of a range that ends at `stop`: how many tie, and the q-th of them. */
NSV_INTERNAL uint64_t nsvi_count_ties(reading *in, extreme leftmost, uint64_t stop);
NSV_INTERNAL uint64_t nsvi_select_tie(reading *in, extreme leftmost, uint64_t stop, int64_t q);

/* The first position at or after `from`, or the last before `stop`, with a key below `limit`. */
NSV_INTERNAL uint64_t nsvi_first_below(reading *in, uint64_t from, uint64_t limit);
NSV_INTERNAL uint64_t nsvi_last_below(reading *in, uint64_t stop, uint64_t limit);

/* Decoding in order goes by windows of this many positions: enough to spread the cost of the
 * searches that leave a window, few enough for the first-level cache. */
#define WINDOW_LENGTH 1024
/* What nsvi_decode_keys may overwrite after the keys. */
#define KEYS_SLACK 64

NSV_INTERNAL void nsvi_decode_keys(reading *in, uint64_t start, uint64_t stop, uint64_t *keys);

INLINE uint64_t key_at(reading *in, uint64_t position) {
    uint64_t keys[1 + KEYS_SLACK];
    nsvi_decode_keys(in, position, position + 1, keys);
    return keys[0];
}

/* The neighbour of each position of [start, stop), at most a window. */
NSV_INTERNAL void nsvi_window_neighbors(reading *in, nsv_search kind, uint64_t start, uint64_t stop,
                                        int64_t *answers);

/* Both answer the leading queries of a batch if enough of them lie close together to pay for
 * decoding their window once, and return how many they answered. They check the arguments. */
NSV_INTERNAL size_t nsvi_clustered_neighbors(reading *in, nsv_search kind, size_t count,
                                             const int64_t *positions, int64_t *answers);
NSV_INTERNAL size_t nsvi_clustered_extremes(reading *in, size_t count, const int64_t *starts,
                                            const int64_t *stops, int64_t *answers);

/* Fewer queries than this in a window are answered faster one by one. */
#define MIN_CLUSTER 64

/* Reads an argument exactly once: another thread may be changing the caller's array. */
INLINE int64_t read_once(const int64_t *argument) { return *(const volatile int64_t *)argument; }

INLINE int64_t no_neighbor(const nsv_index *index, nsv_search kind) {
    return looks_back(kind) ? -1 : (int64_t)index->length;
}

/* These fail the reading, blaming `query`, unless the arguments are good. */
NSV_INTERNAL void nsvi_reject_range(reading *in, size_t query, int64_t start, int64_t stop);
NSV_INTERNAL void nsvi_reject_position(reading *in, size_t query, int64_t position);

INLINE bool accept_range(reading *in, size_t query, int64_t start, int64_t stop) {
    if (LIKELY((uint64_t)start <= (uint64_t)stop && (uint64_t)stop <= in->index->length))
        return true;
    nsvi_reject_range(in, query, start, stop);
    return false;
}

INLINE bool accept_position(reading *in, size_t query, int64_t position) {
    if (LIKELY((uint64_t)position < in->index->length)) return true;
    nsvi_reject_position(in, query, position);
    return false;
}

#endif
