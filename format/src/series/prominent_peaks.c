/* Peaks by prominence. A zigzag filter follows the values in order of time, and turns once they
 * have moved back by the prominence. Its tops are the candidates, and the index gives their bases.
 */
#include "answers.h"

#define ZIGZAG_STRIP 256

/* Heights are ranks, inverted for valleys. */
typedef struct {
    int64_t flip;
    uint64_t prominence;
    bool floats, rising;
    /* The greatest height since the last turn while rising, else the least. */
    int64_t height;
    /* While rising: where that was first reached, or -1, and whether it was reached again. */
    int64_t top;
    bool tied;
} zigzag;

INLINE bool is_a_turn(const zigzag *filter, bool floats, int64_t high, int64_t low) {
    return high > low &&
           rank_distance(floats, high ^ filter->flip, low ^ filter->flip) >= filter->prominence;
}

/* Takes in a whole span by its landmarks, unless the filter might turn within it. */
static bool skip_span(question *q, zigzag *filter, nsv_side side, span_view span) {
    int64_t top = landmark_position(q, span, side);
    if (top < 0) return true;
    int64_t high = landmark_rank(q, span.number, side) ^ filter->flip;
    int64_t low = landmark_rank(q, span.number, opposite_side(side)) ^ filter->flip;
    if (!filter->rising) {
        low = low < filter->height ? low : filter->height;
        if (is_a_turn(filter, filter->floats, high, low)) return false;
        filter->height = low;
        return true;
    }
    bool higher = high > filter->height || filter->top < 0;
    if (is_a_turn(filter, filter->floats, higher ? high : filter->height, low)) return false;
    /* A landmark does not tell whether it has ties. */
    filter->tied |= high >= filter->height;
    filter->top = higher ? top : filter->top;
    filter->height = higher ? high : filter->height;
    return true;
}

/* Takes in the ranks of `strip`. Returns the position at which a top is left behind, or -1. */
INLINE int64_t follow_ranks(question *q, zigzag *shared, bool floats, stretch strip,
                            const int64_t *ranks) {
    zigzag filter = *shared;
    bool back = is_descending(q), all_present = !q->in.index->missing_count;
    int64_t at = first_of(strip, back), way = back ? -1 : 1, left = strip.stop - strip.start;
    for (; left; left--, at += way) {
        int64_t height = ranks[at - strip.start] ^ filter.flip;
        if (!all_present && !is_present(q, at)) continue;
        if (!filter.rising) {
            filter.height = height < filter.height ? height : filter.height;
            if (!is_a_turn(&filter, floats, height, filter.height)) continue;
            filter = (zigzag){filter.flip, filter.prominence, floats, true, height, at, false};
        } else if (height >= filter.height) {
            filter.tied = height == filter.height && filter.top >= 0;
            filter.top = filter.tied ? filter.top : at;
            filter.height = height;
        } else if (is_a_turn(&filter, floats, filter.height, height)) {
            break;
        }
    }
    *shared = filter;
    return left ? at : -1;
}

/* Runs the filter until it leaves a top behind, and returns where; or -1 at the range's end. */
static int64_t next_descent(question *q, zigzag *filter, nsv_side side, stretch range) {
    bool back = is_descending(q);
    while (range.start < range.stop && keep_working(q, 16)) {
        span_view span = span_around(q, first_of(range, back));
        stretch part = overlap(range, span.positions);
        range = part_after(range, first_of(part, !back), back);
        bool whole = part.start == span.positions.start && part.stop == span.positions.stop;
        if (whole && skip_span(q, filter, side, span)) continue;
        while (part.start < part.stop && keep_working(q, ZIGZAG_STRIP)) {
            int64_t ranks[ZIGZAG_STRIP], from = first_of(part, back);
            stretch strip = overlap(part, (stretch){from + 1 - ZIGZAG_STRIP, from + ZIGZAG_STRIP});
            *(back ? &strip.start : &strip.stop) =
                nsvi_read_ranks(q, &q->values, strip, back, ranks);
            int64_t turn = filter->floats ? follow_ranks(q, filter, true, strip, ranks)
                                          : follow_ranks(q, filter, false, strip, ranks);
            if (turn >= 0) return turn;
            part = part_after(part, first_of(strip, !back), back);
        }
    }
    return -1;
}

/* How far the values drop on one side of a top, before a higher one or the segment's end. */
static uint64_t drop_beside(question *q, nsv_side side, int64_t top, int64_t rank, bool back) {
    stretch beside = part_after(q->segment.positions, top, back);
    int64_t higher = -1;
    if (!q->in.status)
        q->in.status =
            nsv_neighbor(q->in.index, side, back ? NSV_PREV : NSV_NEXT, top, &higher, q->in.error);
    if (is_within(beside, higher)) beside = part_before(beside, higher, back);
    int64_t base = nsvi_extreme_within(q, opposite_side(side), beside);
    return base < 0 ? 0
                    : rank_distance(is_float_type(value_type_of(q)), rank, value_rank_at(q, base));
}

/* Lists the filter's top, if it is prominent, and the plateaus of `ties` that are as high. If they
 * do not all fit, it takes those that did off `rest`. */
static size_t list_tops(question *q, const zigzag *filter, nsv_side side, stretch ties,
                        stretch *rest, nsv_peak *peaks, size_t capacity) {
    bool back = is_descending(q);
    int64_t top = filter->top, rank = filter->height ^ filter->flip;
    uint64_t prominence =
        min64(drop_beside(q, side, top, rank, false), drop_beside(q, side, top, rank, true));
    if (!prominence || prominence < filter->prominence) return 0;
    event_rule plateau = rule_for_level(value_type_of(q), side, rank, true);
    /* Only a plateau at the start of the range can have begun earlier. */
    int64_t before = nsvi_first_present(q, part_before(q->segment.positions, top, back), !back);
    bool begins = before < 0 || is_within(*rest, before) || value_rank_at(q, before) != rank;
    for (size_t count = 0;; begins = true) {
        if (begins) peaks[count++] = (nsv_peak){nsvi_point_at(q, top), {.u = prominence}};
        if (count == capacity) *rest = part_after(*rest, top, back);
        if (count == capacity || !filter->tied) return count;
        int64_t lower = nsvi_find_value(q, plateau.outside, part_after(ties, top, back), back);
        top = lower < 0 ? -1
                        : nsvi_find_value(q, plateau.inside, part_after(ties, lower, back), back);
        if (top < 0) return count;
    }
}

size_t nsvi_list_peaks(question *q, nsv_side side, uint64_t prominence, stretch *rest,
                       nsv_peak *peaks, size_t capacity) {
    bool back = is_descending(q);
    /* What came before the range may have been a rise. */
    zigzag filter = {side == NSV_MAX ? 0 : -1,
                     prominence,
                     is_float_type(value_type_of(q)),
                     true,
                     INT64_MIN,
                     -1,
                     false};
    size_t count = 0;
    while (rest->start < rest->stop && !q->in.status) {
        int64_t turn = next_descent(q, &filter, side, *rest);
        stretch passed = turn < 0 ? *rest : part_before(*rest, turn, back);
        if (filter.rising && filter.top >= 0)
            count += list_tops(q, &filter, side, passed, rest, peaks + count, capacity - count);
        if (count == capacity) break;
        *rest = part_after(*rest, first_of(passed, !back), back);
        filter.rising = false;
        filter.height = INT64_MAX;
    }
    return count;
}
