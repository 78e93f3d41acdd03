/* Events: a crossing of the level, then one back, and the extreme between them. */
#include "answers.h"

/* The extreme of fewer values than this is found sooner by reading them than by the index. */
#define SHORT_EVENT 64

static int64_t extreme_of_event(question *q, nsv_side side, stretch rows) {
    int64_t length = rows.stop - rows.start, ranks[SHORT_EVENT];
    if (length == 1) return rows.start;
    if (length > SHORT_EVENT || q->in.index->missing_count ||
        !is_within(q->values.held, rows.start) || rows.stop > q->values.held.stop)
        return nsvi_extreme_within(q, side, rows);
    nsvi_read_ranks(q, &q->values, rows, false, ranks);
    int64_t flip = side == NSV_MAX ? 0 : -1, best = INT64_MIN, found = 0;
    for (int64_t i = 0; i < length; i++) {
        int64_t at = is_descending(q) ? i : length - 1 - i;
        found = (ranks[at] ^ flip) >= best ? at : found;
        best = (ranks[at] ^ flip) >= best ? ranks[at] ^ flip : best;
    }
    return rows.start + found;
}

/* The last row of the event that starts at `first`, if there is no gap. */
static int64_t last_of_run(question *q, const event_rule *rule, stretch range, int64_t first,
                           int64_t *next) {
    bool back = is_descending(q);
    *next = nsvi_find_value(q, rule->outside, part_after(range, first, back), back);
    return first_of(*next < 0 ? range : part_before(range, *next, back), !back);
}

/* Hops from `last` to later landmarks of the event, which needs no read. */
static int64_t hop_by_landmarks(question *q, const event_rule *rule, stretch range, int64_t last) {
    bool back = is_descending(q), floats = is_float_type(time_type_of(q));
    unsigned marks[] = {back ? MARK_LAST : MARK_FIRST, rule->inside.side,
                        back ? MARK_FIRST : MARK_LAST};
    int64_t time = time_rank_at(q, last), number = span_around(q, last).number;
    for (; is_within(q->segment.spans, number) && keep_working(q, 16); number += back ? -1 : 1) {
        span_view span = nsvi_span_numbered(q, number);
        if (back ? span.positions.stop <= range.start : span.positions.start >= range.stop) break;
        for (unsigned i = 0; i < 3; i++) {
            int64_t position = landmark_position(q, span, marks[i]);
            if (!is_within(part_after(range, last, back), position)) continue;
            int64_t later =
                rank_of(time_type_of(q), array_number(q, ARRAY_TIMES, time_type_of(q),
                                                      LANDMARK_COUNT * number + marks[i]));
            if (rank_distance(floats, time, later) > rule->gap) return last;
            if (!contains(rule->inside.ranks, landmark_rank(q, number, marks[i]))) continue;
            last = position;
            time = later;
        }
    }
    return last;
}

/* With a gap: hops to the last row past the level within the gap, until there is none. */
static int64_t last_of_cluster(question *q, const event_rule *rule, stretch range, int64_t last) {
    const section_description *about = &q->series->about;
    bool back = is_descending(q);
    /* Then no run of rows past the level has a longer pause than the gap. */
    bool runs_hold =
        has_even_times(q) && !q->in.index->missing_count &&
        (about->step_numerator + about->step_denominator - 1) / about->step_denominator <=
            rule->gap;
    for (int64_t next; keep_working(q, WORK_OF_A_QUERY); last = next) {
        if (runs_hold) last = last_of_run(q, rule, range, last, &next);
        if (q->values.is_costly || q->times.is_costly)
            last = hop_by_landmarks(q, rule, range, last);
        stretch near =
            overlap(part_after(range, last, back), nsvi_positions_near(q, last, rule->gap, back));
        if ((next = nsvi_find_value(q, rule->inside, near, !back)) < 0) break;
    }
    return last;
}

size_t nsvi_list_events(question *q, const event_rule *rule, stretch *rest, nsv_event *events,
                        size_t capacity) {
    bool back = is_descending(q);
    nsv_type type = time_type_of(q);
    size_t count = 0;
    while (count < capacity && keep_working(q, WORK_OF_A_QUERY)) {
        int64_t first = nsvi_find_value(q, rule->inside, *rest, back), last, next;
        if (first < 0) {
            rest->start = rest->stop;
            break;
        }
        nsv_event *event = &events[count];
        event->start = nsvi_time_at(q, first);
        if (rule->has_gap) {
            last = last_of_cluster(q, rule, *rest, first);
            next = nsvi_first_present(q, part_after(*rest, last, back), back);
        } else {
            last = last_of_run(q, rule, *rest, first, &next);
        }
        stretch rows = back ? (stretch){last, first + 1} : (stretch){first, last + 1};
        *rest = part_after(*rest, last, back);
        event->ended = next >= 0;
        if (next < 0) next = nsvi_first_present(q, rows, !back);
        event->stop = nsvi_time_at(q, next < 0 ? last : next);
        if (rank_distance(is_float_type(type), rank_of(type, event->start),
                          rank_of(type, event->stop)) < rule->min_duration)
            continue;
        event->extreme = nsvi_point_at(q, extreme_of_event(q, rule->inside.side, rows));
        count++;
    }
    return count;
}
