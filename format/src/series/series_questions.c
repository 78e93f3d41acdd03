/* The public questions: they check their arguments, and turn numbers into ranks. */
#include "answers.h"

static void require_argument(question *q, bool condition, const char *problem) {
    if (!condition) nsvi_fail_question(q, NSV_ERROR_ARGUMENT, problem);
}

static int64_t rank_of_argument(question *q, nsv_type type, nsv_number number) {
    require_argument(q, !is_nan(type, number), "a bound or a level is NaN");
    return rank_of(type, number);
}

static uint64_t distance_argument(question *q, nsv_type type, nsv_number number) {
    if (!is_float_type(type)) return number.u;
    require_argument(q, number.f >= 0, "a gap, a duration or a prominence is negative or NaN");
    return number.u & ~SIGN_BIT;
}

static void check_side(question *q, nsv_side side) {
    require_argument(q, side == NSV_MIN || side == NSV_MAX,
                     "a query's side must be NSV_MIN or NSV_MAX");
}

static event_rule rule_of_comparison(question *q, nsv_comparison comparison, nsv_number level) {
    require_argument(q, (unsigned)comparison <= NSV_ABOVE_OR_EQUAL, "unknown comparison");
    return rule_for_level(value_type_of(q), comparison >= NSV_ABOVE ? NSV_MAX : NSV_MIN,
                          rank_of_argument(q, value_type_of(q), level), comparison % 2);
}

/* Selects the range's segment. If the question has failed, nothing more may be asked. */
static series_query start_on_range(question *q, const nsv_series *series, const nsv_range *range,
                                   nsv_error *error) {
    nsvi_start_question(q, series, &range->values, &range->times, error);
    nsv_type type = time_type_of(q);
    if (!is_number_type(type) || !is_number_type(value_type_of(q)))
        nsvi_fail_question(q, NSV_ERROR_UNSUPPORTED,
                           "only Python can compare this series' numbers");
    series_query query = {range->segment, all_ranks(type), NO_RANKS};
    int64_t start = range->start ? rank_of_argument(q, type, *range->start) : query.times.low;
    if (range->stop) {
        int64_t stop = rank_of_argument(q, type, *range->stop);
        require_argument(q, start <= stop, "start is later than stop");
        query.times = ranks_past(type, NSV_MIN, stop, false);
    }
    query.times = intersection(query.times, ranks_past(type, NSV_MAX, start, true));
    require_argument(q, range->segment >= 0, "there is no such segment");
    select_segment(q, range->segment);
    return query;
}

nsv_status nsv_series_positions(const nsv_series *series, const nsv_range *range, int64_t *start,
                                int64_t *stop, nsv_error *error) {
    if (!series || !range || !start || !stop) return null_argument(error);
    question q;
    series_query query = start_on_range(&q, series, range, error);
    stretch found = q.in.status ? (stretch){0, 0} : nsvi_positions_of(&q, query.times);
    *start = found.start;
    *stop = found.stop;
    return nsvi_finish_question(&q);
}

nsv_status nsv_series_point(const nsv_series *series, const nsv_range *range, int64_t position,
                            nsv_point *point, nsv_error *error) {
    if (!series || !range || !point) return null_argument(error);
    question q;
    start_on_range(&q, series, range, error);
    if (!is_within(q.segment.positions, position))
        nsvi_fail_question(&q, NSV_ERROR_POSITION, "the position is outside the segment");
    *point = nsvi_point_at(&q, !q.in.status && is_present(&q, position) ? position : -1);
    return nsvi_finish_question(&q);
}

nsv_status nsv_series_extreme(const nsv_series *series, const nsv_range *range, nsv_side side,
                              nsv_point *point, nsv_error *error) {
    if (!series || !range || !point) return null_argument(error);
    question q;
    series_query query = start_on_range(&q, series, range, error);
    check_side(&q, side);
    int64_t position = -1;
    if (!q.in.status) nsvi_series_extremes(&q, side, 1, &query, &position);
    *point = nsvi_point_at(&q, position);
    return nsvi_finish_question(&q);
}

nsv_status nsv_series_crossing(const nsv_series *series, const nsv_range *range,
                               nsv_comparison comparison, nsv_number level, int latest,
                               nsv_point *point, nsv_error *error) {
    if (!series || !range || !point) return null_argument(error);
    question q;
    series_query query = start_on_range(&q, series, range, error);
    past_level wanted = rule_of_comparison(&q, comparison, level).inside;
    query.values = wanted.ranks;
    int64_t position = -1;
    if (!q.in.status) nsvi_series_crossings(&q, wanted.side, latest, 1, &query, &position);
    *point = nsvi_point_at(&q, position);
    return nsvi_finish_question(&q);
}

/* What is left of a range after the earlier calls for a list. */
static stretch resume_list(question *q, series_query query, size_t capacity,
                           const nsv_progress *progress) {
    stretch segment = q->segment.positions;
    int64_t done = progress->positions_done;
    require_argument(q, capacity, "the capacity must be at least 1");
    require_argument(q, done >= 0 && done <= segment.stop - segment.start,
                     "the progress is not that of this question");
    if (q->in.status || progress->finished) return (stretch){0, 0};
    stretch left = is_descending(q) ? (stretch){segment.start, segment.stop - done}
                                    : (stretch){segment.start + done, segment.stop};
    return overlap(left, nsvi_positions_of(q, query.times));
}

static nsv_status pause_list(question *q, stretch rest, size_t count, nsv_progress *progress) {
    stretch segment = q->segment.positions;
    bool finished = q->in.status || rest.start >= rest.stop;
    int64_t done = is_descending(q) ? segment.stop - rest.stop : rest.start - segment.start;
    *progress = (nsv_progress){q->in.status ? 0 : count, finished, finished ? 0 : done};
    return nsvi_finish_question(q);
}

nsv_status nsv_series_events(const nsv_series *series, const nsv_range *range,
                             const nsv_event_rule *rule, nsv_event *events, size_t capacity,
                             nsv_progress *progress, nsv_error *error) {
    if (!series || !range || !rule || !events || !progress) return null_argument(error);
    question q;
    series_query query = start_on_range(&q, series, range, error);
    event_rule own = rule_of_comparison(&q, rule->comparison, rule->level);
    own.has_gap = rule->gap;
    own.gap = rule->gap ? distance_argument(&q, time_type_of(&q), *rule->gap) : 0;
    own.min_duration = distance_argument(&q, time_type_of(&q), rule->min_duration);
    stretch rest = resume_list(&q, query, capacity, progress);
    size_t count = nsvi_list_events(&q, &own, &rest, events, capacity);
    return pause_list(&q, rest, count, progress);
}

nsv_status nsv_series_peaks(const nsv_series *series, const nsv_range *range, nsv_side side,
                            nsv_number prominence, nsv_peak *peaks, size_t capacity,
                            nsv_progress *progress, nsv_error *error) {
    if (!series || !range || !peaks || !progress) return null_argument(error);
    question q;
    series_query query = start_on_range(&q, series, range, error);
    check_side(&q, side);
    uint64_t least = distance_argument(&q, value_type_of(&q), prominence);
    stretch rest = resume_list(&q, query, capacity, progress);
    size_t count = nsvi_list_peaks(&q, side, least, &rest, peaks, capacity);
    return pause_list(&q, rest, count, progress);
}
