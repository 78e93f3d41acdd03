/* From times to positions: a search among the spans' end times, then within one span. */
#ifndef NSV_TIME_SEARCH_H
#define NSV_TIME_SEARCH_H

#include "question.h"

/* The search for the first position whose time is past `key`. Here times are ranks that rise with
 * the position: those of a descending series are inverted. */
typedef struct {
    /* low_time <= key < high_time, so the answer is in (low, high]. */
    int64_t key, low, high, low_time, high_time;
} time_edge;

INLINE bool is_resolved(const time_edge *edge) { return edge->high - edge->low <= 1; }

INLINE int64_t rising_time(const question *q, int64_t rank) {
    return is_descending(q) ? ~rank : rank;
}

/* The edges of the positions that have these times, as far as the section tells: an edge that is
 * not resolved brackets one whole span. */
NSV_INTERNAL void nsvi_locate_edges(question *q, interval times, time_edge edges[2]);

/* All positions that may lie between the edges. */
INLINE stretch enclosed_by(const time_edge edges[2]) {
    return (stretch){is_resolved(&edges[0]) ? edges[0].high : edges[0].low,
                     edges[1].high + !is_resolved(&edges[1])};
}

/* Whether a time lies on the inner side of the start (0) or the stop (1) that is being sought. */
INLINE bool is_inside_edge(const question *q, const time_edge edges[2], unsigned which,
                           int64_t rank) {
    return (rising_time(q, rank) > edges[which].key) != which;
}

NSV_INTERNAL void nsvi_resolve_edge(question *q, time_edge *edge);

/* Batches are answered in groups of this many, whose cache misses overlap. */
#define SERIES_GROUP_LENGTH 64

/* Resolves up to twice a group of edges, each of its own segment. */
NSV_INTERNAL void nsvi_resolve_edges(question *q, size_t count, time_edge *const *edges,
                                     const segment_view *const *segments);

INLINE void return_to_segment(question *q, const segment_view *segment) {
    if (segment->number == q->segment.number) return;
    q->segment = *segment;
    q->span = (span_view){-1, {0, 0}};
}

NSV_INTERNAL stretch nsvi_positions_of(question *q, interval times);

/* The positions whose times are at most `distance` after that of `position`, or before it. Only
 * that end of the stretch is set; the other is the segment's. */
NSV_INTERNAL stretch nsvi_positions_near(question *q, int64_t position, uint64_t distance,
                                         bool back);

#endif
