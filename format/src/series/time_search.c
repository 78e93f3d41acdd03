#include "time_search.h"

/* Even times need two interpolations and random ones three. After this many, bisection is safer. */
#define INTERPOLATIONS 5
/* From a probe this close to the last, the answer is in cache lines that are already there. */
#define CLOSE_PROBE 6

/* `in_ends` searches the spans' end times instead of the positions. */
INLINE int64_t probed_time(question *q, bool in_ends, int64_t probe) {
    nsv_type type = time_type_of(q);
    int64_t rank = in_ends             ? rank_of(type, array_number(q, ARRAY_ENDS, type, probe))
                   : has_even_times(q) ? even_time_rank(q, probe)
                                       : rank_of(type, read_column(q, &q->times, probe));
    return rising_time(q, rank);
}

INLINE int64_t interpolated_probe(const time_edge *edge) {
    double share = ((double)((uint64_t)edge->key - (uint64_t)edge->low_time) + 0.5) /
                   (double)((uint64_t)edge->high_time - (uint64_t)edge->low_time);
    return edge->low + 1 + (int64_t)(share * ((double)(edge->high - edge->low) - 1.5));
}

/* Returns whether the probe became the high end. */
INLINE bool narrow_edge(question *q, bool in_ends, time_edge *edge, int64_t probe) {
    int64_t time = probed_time(q, in_ends, probe);
    if (UNLIKELY(!in_ends && !contains((interval){edge->low_time, edge->high_time}, time)))
        nsvi_report_changed_data(q);
    bool past = time > edge->key;
    edge->low = (int64_t)choose(past, (uint64_t)edge->low, (uint64_t)probe);
    edge->low_time = (int64_t)choose(past, (uint64_t)edge->low_time, (uint64_t)time);
    edge->high = (int64_t)choose(past, (uint64_t)probe, (uint64_t)edge->high);
    edge->high_time = (int64_t)choose(past, (uint64_t)time, (uint64_t)edge->high_time);
    return past;
}

INLINE bool is_close_probe(const time_edge *edge, int64_t probe) {
    return (probe - edge->low <= CLOSE_PROBE) | (edge->high - probe <= CLOSE_PROBE);
}

/* Steps of doubling length from the probe, which turn into a bisection once they overshoot. */
INLINE void gallop_from(question *q, bool in_ends, time_edge *edge, int64_t probe) {
    bool down = narrow_edge(q, in_ends, edge, probe);
    for (int64_t step = 1; !is_resolved(edge); step *= 2) {
        step = (int64_t)min64((uint64_t)step, (uint64_t)(edge->high - edge->low) / 2);
        narrow_edge(q, in_ends, edge, down ? edge->high - step : edge->low + step);
    }
}

INLINE void resolve(question *q, bool in_ends, time_edge *edge) {
    for (unsigned round = 1; !is_resolved(edge); round++) {
        int64_t probe = interpolated_probe(edge);
        if (round == INTERPOLATIONS || is_close_probe(edge, probe))
            gallop_from(q, in_ends, edge, probe);
        else
            narrow_edge(q, in_ends, edge, probe);
    }
}

void nsvi_resolve_edge(question *q, time_edge *edge) {
    time_edge own = *edge;
    resolve(q, false, &own);
    *edge = own;
}

void nsvi_resolve_edges(question *q, size_t count, time_edge *const *edges,
                        const segment_view *const *segments) {
    int64_t probes[2 * SERIES_GROUP_LENGTH];
    uint8_t open[2 * SERIES_GROUP_LENGTH];
    size_t open_count = 0;
    for (size_t i = 0; i < count; i++) {
        open[open_count] = (uint8_t)i;
        open_count += !is_resolved(edges[i]);
    }
    for (unsigned round = 1; open_count; round++) {
        for (size_t k = 0; k < open_count; k++) {
            probes[k] = interpolated_probe(edges[open[k]]);
            if (has_even_times(q)) continue;
            return_to_segment(q, segments[open[k]]);
            hold_position(q, &q->times, probes[k]);
            prefetch_column(&q->times, probes[k]);
        }
        size_t still_open = 0;
        for (size_t k = 0; k < open_count; k++) {
            time_edge *edge = edges[open[k]];
            return_to_segment(q, segments[open[k]]);
            if (round == INTERPOLATIONS)
                gallop_from(q, false, edge, probes[k]);
            else
                narrow_edge(q, false, edge, probes[k]);
            open[still_open] = open[k];
            still_open += !is_resolved(edge);
        }
        open_count = still_open;
    }
}

INLINE time_edge edge_at(int64_t position) { return (time_edge){0, position - 1, position, 0, 0}; }

/* `ends` brackets the key among the end times, as it would among positions. */
INLINE time_edge edge_from_ends(question *q, time_edge ends) {
    stretch span = nsvi_span_numbered(q, ends.high / 2).positions;
    if (ends.high % 2 == 0) return edge_at(span.start);
    return (time_edge){ends.key, span.start, span.stop - 1, ends.low_time, ends.high_time};
}

void nsvi_locate_edges(question *q, interval times, time_edge edges[2]) {
    stretch segment = q->segment.positions, spans = q->segment.spans;
    edges[0] = edges[1] = edge_at(segment.start);
    if (times.low > times.high || segment.start == segment.stop) return;
    if (is_descending(q)) times = (interval){~times.high, ~times.low};
    time_edge all = {0, 2 * spans.start, 2 * spans.stop - 1, 0, 0};
    all.low_time = probed_time(q, true, all.low);
    all.high_time = probed_time(q, true, all.high);
    if (times.low > all.high_time) edges[0] = edges[1] = edge_at(segment.stop);
    if (times.low > all.high_time || times.high < all.low_time) return;

    time_edge ends = all;
    if (times.low > all.low_time) {
        ends.key = times.low - 1;
        resolve(q, true, &ends);
        edges[0] = edge_from_ends(q, ends);
    }
    if (times.high >= all.high_time) {
        edges[1] = edge_at(segment.stop);
        return;
    }
    /* A short range stops in the span where it starts. */
    ends.key = times.high;
    if (ends.key >= ends.high_time)
        ends = (time_edge){ends.key, ends.high, all.high, ends.high_time, all.high_time};
    resolve(q, true, &ends);
    edges[1] = edge_from_ends(q, ends);
}

stretch nsvi_positions_of(question *q, interval times) {
    time_edge edges[2];
    nsvi_locate_edges(q, times, edges);
    nsvi_resolve_edge(q, &edges[0]);
    nsvi_resolve_edge(q, &edges[1]);
    return (stretch){edges[0].high, edges[1].high > edges[0].high ? edges[1].high : edges[0].high};
}

stretch nsvi_positions_near(question *q, int64_t position, uint64_t distance, bool back) {
    nsv_type type = time_type_of(q);
    nsv_side later = back == is_descending(q) ? NSV_MAX : NSV_MIN;
    int64_t time = time_rank_at(q, position),
            limit = nsvi_farthest_within(type, later, time, distance);
    span_view span = span_around(q, position);
    int64_t far = first_of(span.positions, !back),
            far_time = probed_time(q, true, 2 * span.number + !back);
    int64_t own = rising_time(q, time), key = rising_time(q, limit), end;
    if (back ? far_time < key && key <= own : far_time > key && key >= own) {
        time_edge edge = back ? (time_edge){key - 1, far, position, far_time, own}
                              : (time_edge){key, position, far, own, far_time};
        resolve(q, false, &edge);
        end = edge.high;
    } else {
        stretch found = nsvi_positions_of(q, ranks_past(type, opposite_side(later), limit, true));
        end = back ? found.start : found.stop;
    }
    stretch near = back ? (stretch){end, q->segment.positions.stop}
                        : (stretch){q->segment.positions.start, end};
    if (!is_within(near, position)) nsvi_report_changed_data(q);
    return q->in.status ? q->segment.positions : overlap(near, q->segment.positions);
}
