/* Events: a crossing of the level, then one back, and the extreme between them. */
#include "answers.h"

/* So many values that are at hand are scanned before the spans are looked at. */
#define NEARBY_VALUES 512
/* The extreme of fewer values than this is found sooner by reading them than by the index. */
#define SHORT_EVENT 64

/* The first positions of a range whose values are at hand, and `most` at most. */
INLINE stretch nearby_part(const question *q, stretch range, int64_t most) {
    bool back = is_descending(q);
    int64_t from = first_of(range, back);
    if (!is_within(q->values.held, from)) return (stretch){from + back, from + back};
    return overlap(overlap(range, q->values.held), (stretch){from + 1 - most, from + most});
}

/* The first row of the next event, or -1. */
static int64_t next_event(question *q, past_level wanted, stretch range) {
    bool back = is_descending(q);
    stretch near = nearby_part(q, range, NEARBY_VALUES);
    if (near.start < near.stop) {
        int64_t found = nsvi_scan_values(q, wanted.ranks, near, back);
        if (found >= 0) return found;
        range = part_after(range, first_of(near, !back), back);
    }
    return nsvi_find_value(q, wanted, range, back);
}

/* Follows an event from the start of `range`, and sets its extreme. Returns the row after it, or
 * -1 unless it is short and at hand. */
static int64_t follow_short_event(question *q, const event_rule *rule, stretch range,
                                  int64_t *extreme) {
    bool back = is_descending(q);
    stretch near = nearby_part(q, range, SHORT_EVENT);
    elements values = q->values.at_hand;
    int64_t flip = rule->inside.side == NSV_MAX ? 0 : -1, best = INT64_MIN;
    int64_t at = first_of(near, back), top = at;
    for (; is_within(near, at); at += back ? -1 : 1) {
        if (!is_present(q, at)) continue;
        int64_t rank = rank_of(values.type, number_at(values, at - q->values.held.start));
        if (!contains(rule->inside.ranks, rank)) {
            if (!contains(rule->outside.ranks, rank) || at == top) break;
            *extreme = top;
            return at;
        }
        top = (int64_t)choose((rank ^ flip) > best, (uint64_t)at, (uint64_t)top);
        best = (rank ^ flip) > best ? rank ^ flip : best;
    }
    return -1;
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
        int64_t first = next_event(q, rule->inside, *rest), extreme = -1, last, next;
        if (first < 0) {
            rest->start = rest->stop;
            break;
        }
        nsv_event *event = &events[count];
        event->start = nsvi_time_at(q, first);
        *(back ? &rest->stop : &rest->start) = first + back;
        if (rule->has_gap) {
            last = last_of_cluster(q, rule, *rest, first);
            next = nsvi_first_present(q, part_after(*rest, last, back), back);
        } else if ((next = follow_short_event(q, rule, *rest, &extreme)) >= 0) {
            last = back ? next + 1 : next - 1;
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
        if (extreme < 0)
            extreme = first == last ? first : nsvi_extreme_within(q, rule->inside.side, rows);
        event->extreme = nsvi_point_at(q, extreme);
        count++;
    }
    return count;
}
