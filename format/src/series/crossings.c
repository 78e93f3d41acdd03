/* The first value past a level. Only spans whose extreme is past it are read. */
#include "answers.h"

/* Looking at so many spans' landmarks costs about as much as a bisection with the index. */
#define NEARBY_SPANS 256

int64_t nsvi_scan_values(question *q, interval wanted, stretch range, bool back) {
    column_cursor *column = &q->values;
    while (range.start < range.stop && !q->in.status) {
        hold_position(q, column, first_of(range, back));
        stretch part = overlap(range, column->held);
        int64_t origin = column->held.start;
        int64_t hit = nsvi_scan_elements(q->in.index->isa, &column->at_hand, part.start - origin,
                                         part.stop - origin, wanted, back);
        int64_t reached = hit < 0 ? first_of(part, !back) : origin + hit;
        q->work_until_poll -= back ? part.stop - reached : reached - part.start;
        if (hit >= 0 && is_present(q, reached)) return reached;
        range = part_after(range, reached, back);
        if (hit < 0) continue;
        /* Missing rows often come in runs. */
        int64_t present = nsvi_first_present(q, range, back);
        if (present < 0) break;
        range = part_after(range, back ? present + 1 : present - 1, back);
    }
    return -1;
}

INLINE bool span_passes(question *q, past_level wanted, int64_t number) {
    return contains(wanted.ranks, landmark_rank(q, number, wanted.side)) &&
           landmark_position(q, nsvi_span_numbered(q, number), wanted.side) >= 0;
}

/* The first of these spans that passes, or -1. Far ones are found by bisection with the index. */
static int64_t first_passing_span(question *q, past_level wanted, stretch spans, bool back) {
    while (spans.start < spans.stop && !q->in.status) {
        for (unsigned tried = 0; tried < NEARBY_SPANS && spans.start < spans.stop; tried++) {
            int64_t number = first_of(spans, back);
            if (span_passes(q, wanted, number)) return number;
            spans = part_after(spans, number, back);
        }
        while (spans.stop - spans.start > NEARBY_SPANS && !q->in.status) {
            int64_t middle = spans.start + (spans.stop - spans.start) / 2;
            stretch half = part_before(spans, middle, back);
            stretch positions = {nsvi_span_numbered(q, half.start).positions.start,
                                 nsvi_span_numbered(q, half.stop - 1).positions.stop};
            int64_t best = nsvi_extreme_within(q, wanted.side, positions);
            int64_t number = best < 0 ? -1 : span_around(q, best).number;
            spans = is_within(half, number) && span_passes(q, wanted, number)
                        ? part_before(spans, back ? number - 1 : number + 1, back)
                        : part_after(spans, first_of(half, !back), back);
        }
    }
    return -1;
}

/* The span passes. */
static int64_t find_in_span(question *q, past_level wanted, span_view span, stretch range,
                            bool back) {
    unsigned edge = back ? MARK_LAST : MARK_FIRST;
    int64_t first = q->values.is_costly ? landmark_position(q, span, edge) : -1;
    if (is_within(range, first) && contains(wanted.ranks, landmark_rank(q, span.number, edge)))
        return first;
    int64_t found = nsvi_scan_values(q, wanted.ranks, overlap(range, span.positions), back);
    if (found < 0 && is_within(range, landmark_position(q, span, wanted.side)))
        nsvi_report_changed_data(q);
    return found;
}

int64_t nsvi_find_value(question *q, past_level wanted, stretch range, bool back) {
    if (range.start >= range.stop || !keep_working(q, 1)) return -1;
    span_view span = span_around(q, first_of(range, back));
    if (contains(wanted.ranks, landmark_rank(q, span.number, wanted.side)) &&
        landmark_position(q, span, wanted.side) >= 0) {
        int64_t found = find_in_span(q, wanted, span, range, back);
        if (found >= 0) return found;
    }
    if (is_within(span.positions, first_of(range, !back))) return -1;
    int64_t last = span_around(q, first_of(range, !back)).number;
    stretch spans = back ? (stretch){last, span.number} : (stretch){span.number + 1, last + 1};
    int64_t number = first_passing_span(q, wanted, spans, back);
    return number < 0 ? -1 : find_in_span(q, wanted, nsvi_span_numbered(q, number), range, back);
}

/* The cache lines from where a scan starts that are asked for ahead of it. */
#define LINES_AHEAD 4

void nsvi_series_crossings(question *q, nsv_side side, bool latest, size_t count,
                           const series_query *queries, int64_t *answers) {
    bool back = latest != is_descending(q);
    segment_view segments[SERIES_GROUP_LENGTH];
    time_edge edges[SERIES_GROUP_LENGTH][2], *needed[SERIES_GROUP_LENGTH];
    const segment_view *needed_segments[SERIES_GROUP_LENGTH];
    size_t needed_count = 0;
    /* The edge where a search starts matters only if its span passes. */
    for (size_t i = 0; i < count; i++) {
        select_segment(q, queries[i].segment);
        segments[i] = q->segment;
        nsvi_locate_edges(q, queries[i].times, edges[i]);
        time_edge *edge = &edges[i][back];
        if (is_resolved(edge) || !span_passes(q, (past_level){side, queries[i].values},
                                              span_around(q, edge->low).number))
            continue;
        needed[needed_count] = edge;
        needed_segments[needed_count++] = &segments[i];
    }
    if (needed_count) nsvi_resolve_edges(q, needed_count, needed, needed_segments);

    for (size_t i = 0; i < count; i++) {
        for (int64_t line = 0; line < LINES_AHEAD && i + 1 < count; line++)
            prefetch_column(&q->values, edges[i + 1][back].high + (back ? -8 : 8) * line);
        return_to_segment(q, &segments[i]);
        int64_t found =
            nsvi_find_value(q, (past_level){side, queries[i].values}, enclosed_by(edges[i]), back);
        const time_edge *far = &edges[i][!back];
        if (!is_resolved(far) && found >= far->low && found <= far->high &&
            !is_inside_edge(q, edges[i], !back, time_rank_at(q, found)))
            found = -1;
        answers[i] = found;
        prefetch_point(q, found);
    }
}
