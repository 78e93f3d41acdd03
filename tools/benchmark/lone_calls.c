/* Calls of nsv_extreme in a loop, behind the interface of peer.py. It is given the bytes of an
 * index in place of values. */
#include "nsvindex.h"

nsv_index *peer_build(const void *bytes, size_t size) {
    nsv_index *index;
    nsv_open_memory(bytes, size, &index, NULL);
    return index;
}

void peer_free(nsv_index *index) { nsv_close(index); }

size_t peer_bytes_for_minima(const nsv_index *index) {
    (void)index;
    return 0;
}

void peer_query(const nsv_index *index, int maxima, size_t count, const int64_t *starts,
                const int64_t *stops, int64_t *answers) {
    nsv_side side = maxima ? NSV_MAX : NSV_MIN;
    for (size_t i = 0; i < count; i++)
        if (nsv_extreme(index, side, starts[i], stops[i], 1, answers + i, NULL)) answers[i] = -1;
}
