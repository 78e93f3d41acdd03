/* The extreme of a range of time. That of the spans around the range is a landmark, and if it lies
 * within the range it is the answer: an edge is resolved only when it has to be. */
#include "answers.h"

/* In memory, resolving the edges costs less than a second query of the index, which a range of
 * fewer positions than this is too likely to need. */
#define LONG_RANGE (1 << 17)

/* Which edge must be resolved before `found` is known to be the answer, or -1. */
static int doubtful_edge(question *q, const time_edge edges[2], int64_t found) {
    for (unsigned which = 0; which < 2 && found >= 0; which++) {
        if (is_resolved(&edges[which]) || found < edges[which].low || found > edges[which].high)
            continue;
        int64_t mark = nsvi_landmark_at(q, found);
        if (mark < 0) return (int)which;
        nsv_number time = array_number(q, ARRAY_TIMES, time_type_of(q), mark);
        if (!is_inside_edge(q, edges, which, rank_of(time_type_of(q), time))) return (int)which;
    }
    return -1;
}

/* All of a short series needs no query of the index. -1 for any other range. */
static int64_t extreme_of_whole_span(question *q, nsv_side side, const time_edge edges[2]) {
    stretch spans = q->segment.spans, all = q->segment.positions;
    bool is_whole =
        is_resolved(&edges[0]) && edges[0].high == all.start && edges[1].high == all.stop;
    if (!is_whole || spans.stop - spans.start != 1) return -1;
    return landmark_position(q, nsvi_span_numbered(q, spans.start), side);
}

static void search_enclosed(question *q, nsv_side side, size_t count, time_edge (*edges)[2],
                            int64_t *answers) {
    int64_t starts[SERIES_GROUP_LENGTH], stops[SERIES_GROUP_LENGTH], ties[SERIES_GROUP_LENGTH];
    for (size_t i = 0; i < count; i++) {
        stretch range = enclosed_by(edges[i]);
        starts[i] = range.start;
        stops[i] = range.stop > range.start ? range.stop : range.start;
        ties[i] = -1;
    }
    if (count == 1)
        answers[0] = nsvi_extreme_within(q, side, enclosed_by(edges[0]));
    else if (count && !q->in.status)
        q->in.status = nsv_extreme_batch(q->in.index, side, count, starts, stops,
                                         is_descending(q) ? ties : NULL, answers, q->in.error);
    for (size_t i = 0; i < count; i++)
        if (q->in.status || !is_within((stretch){starts[i], stops[i]}, answers[i])) answers[i] = -1;
}

void nsvi_series_extremes(question *q, nsv_side side, size_t count, const series_query *queries,
                          int64_t *answers) {
    segment_view segments[SERIES_GROUP_LENGTH];
    time_edge edges[SERIES_GROUP_LENGTH][2], *eager[2 * SERIES_GROUP_LENGTH];
    const segment_view *eager_segments[2 * SERIES_GROUP_LENGTH];
    int64_t landmarks[SERIES_GROUP_LENGTH];
    size_t eager_count = 0;
    for (size_t i = 0; i < count; i++) {
        select_segment(q, queries[i].segment);
        segments[i] = q->segment;
        nsvi_locate_edges(q, queries[i].times, edges[i]);
        if ((landmarks[i] = extreme_of_whole_span(q, side, edges[i])) >= 0)
            edges[i][1] = edges[i][0];
        if (q->times.is_costly || edges[i][1].high - edges[i][0].high >= LONG_RANGE) continue;
        for (unsigned which = 0; which < 2; which++) {
            eager[eager_count] = &edges[i][which];
            eager_segments[eager_count++] = &segments[i];
        }
    }
    if (eager_count) nsvi_resolve_edges(q, eager_count, eager, eager_segments);
    search_enclosed(q, side, count, edges, answers);

    for (size_t i = 0; i < count; i++) {
        return_to_segment(q, &segments[i]);
        if (landmarks[i] >= 0 && !q->in.status) answers[i] = landmarks[i];
        for (int which; (which = doubtful_edge(q, edges[i], answers[i])) >= 0;) {
            nsvi_resolve_edge(q, &edges[i][which]);
            answers[i] = nsvi_extreme_within(q, side, enclosed_by(edges[i]));
        }
        prefetch_point(q, answers[i]);
    }
}
