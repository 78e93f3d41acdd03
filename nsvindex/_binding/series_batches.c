/* The questions of _core.SeriesReader that take and fill arrays. They run without the GIL. */
#include "series.h"

/* An argument for each query, or with a step of 0 one for all. */
typedef struct {
    const uint8_t *data;
    size_t step;
} operand;

static Py_buffer *borrow(series_call *call, PyObject *array, int flags) {
    Py_buffer *view = &call->borrowed[call->borrowed_count];
    if (call->q.in.status || PyObject_GetBuffer(array, view, flags)) {
        nsvi_fail_question(&call->q, NSV_ERROR_ARGUMENT, "an argument is no array");
        return NULL;
    }
    call->borrowed_count++;
    return view;
}

static void require_fit(series_call *call, bool fits) {
    if (!fits)
        nsvi_fail_question(&call->q, NSV_ERROR_ARGUMENT, "the arrays do not fit the question");
}

static operand borrow_operand(series_call *call, PyObject *array, size_t width, size_t count) {
    Py_buffer *view = borrow(call, array, PyBUF_SIMPLE);
    size_t size = view ? (size_t)view->len : 0;
    require_fit(call, size == width || size == width * count);
    return (operand){view ? view->buf : NULL, size == width ? 0 : width};
}

/* `count` numbers of 8 bytes. If it is SIZE_MAX, the array sets it. */
static int64_t *borrow_output(series_call *call, PyObject *array, size_t *count) {
    Py_buffer *view = borrow(call, array, PyBUF_WRITABLE);
    if (*count == SIZE_MAX) *count = view ? (size_t)view->len / 8 : 0;
    require_fit(call, view && (size_t)view->len == 8 * *count);
    return view ? view->buf : NULL;
}

INLINE nsv_number number_of(operand from, size_t i) {
    return load_number(NSV_INT64, from.data + i * from.step);
}

/* Numbers cast to a column's type, with the signs of their rounding errors. */
typedef struct {
    operand nearest, errors;
} rounded_operand;

INLINE interval ranks_of(rounded_operand from, size_t i, nsv_type type, nsv_side side,
                         bool or_equal) {
    return ranks_from(type, side, number_of(from.nearest, i),
                      (int8_t)from.errors.data[i * from.errors.step], or_equal);
}

typedef struct {
    operand segments;
    rounded_operand starts, stops, levels;
} query_arrays;

static query_arrays borrow_queries(series_call *call, PyObject *tuple, size_t count) {
    operand parts[7] = {{NULL, 0}};
    require_fit(call, PyTuple_Size(tuple) == 7);
    for (Py_ssize_t i = 0; i < 7 && !call->q.in.status; i++)
        parts[i] = borrow_operand(call, PyTuple_GetItem(tuple, i), i && i % 2 == 0 ? 1 : 8, count);
    return (query_arrays){
        parts[0], {parts[1], parts[2]}, {parts[3], parts[4]}, {parts[5], parts[6]}};
}

INLINE series_query query_at(const question *q, const query_arrays *queries, size_t i) {
    interval times = intersection(ranks_of(queries->starts, i, time_type_of(q), NSV_MAX, true),
                                  ranks_of(queries->stops, i, time_type_of(q), NSV_MIN, false));
    return (series_query){number_of(queries->segments, i).i, times, NO_RANKS};
}

typedef struct {
    int64_t *rows, *values, *times;
    size_t count;
} point_arrays;

static point_arrays borrow_points(series_call *call, PyObject *const arrays[3]) {
    point_arrays points = {.count = SIZE_MAX};
    points.rows = borrow_output(call, arrays[0], &points.count);
    points.values = borrow_output(call, arrays[1], &points.count);
    points.times = borrow_output(call, arrays[2], &points.count);
    return points;
}

INLINE void put_point(point_arrays points, size_t i, nsv_point point) {
    points.rows[i] = point.row;
    points.values[i] = point.value.i;
    points.times[i] = point.time.i;
}

/* A scout reads no column that has to be fetched. Where it would have to, it notes the row in
 * `unread`, and elsewhere -1. Whatever else stops it is left for the real question to find. */
static int64_t *borrow_scouts(series_call *call, PyObject *unread, size_t count) {
    int64_t *rows = unread == Py_None ? NULL : borrow_output(call, unread, &count);
    if (rows && !call->q.in.status) call->q.in.error = NULL;
    return rows;
}

INLINE void send_scout(series_call *call, int64_t *unread, size_t i) {
    if (!unread) return;
    unread[i] = 0;
    call->columns[VALUES].refused = call->columns[TIMES].refused = &unread[i];
    call->q.work_until_poll = INT64_MAX;
}

INLINE void recall_scout(series_call *call, int64_t *unread, size_t i) {
    if (unread && call->q.in.status)
        nsvi_forget_failure(&call->q);
    else if (unread)
        unread[i] = -1;
}

static PyObject *finish_batch(series_call *call, PyThreadState *thread) {
    PyEval_RestoreThread(thread);
    return end_call(call) ? Py_NewRef(Py_None) : NULL;
}

PyObject *series_positions(series_reader *self, PyObject *args) {
    PyObject *asked, *arrays[2], *scouts;
    series_call call;
    if (!PyArg_ParseTuple(args, "O!(OO)O", &PyTuple_Type, &asked, arrays, arrays + 1, &scouts) ||
        !begin_call(self, &call))
        return NULL;
    size_t count = SIZE_MAX;
    int64_t *starts = borrow_output(&call, arrays[0], &count),
            *stops = borrow_output(&call, arrays[1], &count);
    query_arrays queries = borrow_queries(&call, asked, count);
    int64_t *unread = borrow_scouts(&call, scouts, count);
    PyThreadState *thread = PyEval_SaveThread();
    for (size_t i = 0; i < count && !call.q.in.status; i++) {
        send_scout(&call, unread, i);
        series_query query = query_at(&call.q, &queries, i);
        select_segment(&call.q, query.segment);
        stretch found = nsvi_positions_of(&call.q, query.times);
        starts[i] = found.start;
        stops[i] = found.stop;
        recall_scout(&call, unread, i);
    }
    return finish_batch(&call, thread);
}

static nsv_side side_named(int side) { return side == NSV_MAX ? NSV_MAX : NSV_MIN; }

PyObject *series_search(series_reader *self, PyObject *args) {
    PyObject *asked, *arrays[3], *scouts;
    int number, is_crossing, or_equal, latest;
    series_call call;
    if (!PyArg_ParseTuple(args, "ipppO!(OOO)O", &number, &is_crossing, &or_equal, &latest,
                          &PyTuple_Type, &asked, arrays, arrays + 1, arrays + 2, &scouts) ||
        !begin_call(self, &call))
        return NULL;
    question *q = &call.q;
    nsv_side side = side_named(number);
    point_arrays points = borrow_points(&call, arrays);
    query_arrays queries = borrow_queries(&call, asked, points.count);
    int64_t *unread = borrow_scouts(&call, scouts, points.count);
    size_t most = unread || q->values.is_costly || q->times.is_costly ? 1 : SERIES_GROUP_LENGTH;
    PyThreadState *thread = PyEval_SaveThread();
    for (size_t first = 0; first < points.count && !q->in.status; first += most) {
        series_query group[SERIES_GROUP_LENGTH];
        int64_t found[SERIES_GROUP_LENGTH];
        size_t count = (size_t)min64(points.count - first, most);
        for (size_t i = 0; i < count; i++) {
            group[i] = query_at(q, &queries, first + i);
            if (is_crossing)
                group[i].values =
                    ranks_of(queries.levels, first + i, value_type_of(q), side, or_equal);
        }
        send_scout(&call, unread, first);
        if (is_crossing)
            nsvi_series_crossings(q, side, latest, count, group, found);
        else
            nsvi_series_extremes(q, side, count, group, found);
        for (size_t i = 0; i < count && !q->in.status; i++) {
            select_segment(q, group[i].segment);
            put_point(points, first + i, nsvi_point_at(q, q->in.status ? -1 : found[i]));
        }
        recall_scout(&call, unread, first);
    }
    return finish_batch(&call, thread);
}

/* The part of a range of positions that lies in a segment, which is selected. */
static stretch select_within(question *q, int64_t segment, int64_t start, int64_t stop) {
    select_segment(q, segment);
    stretch range = overlap((stretch){start, stop}, q->segment.positions);
    return range.start < range.stop ? range : (stretch){0, 0};
}

PyObject *series_look_up(series_reader *self, PyObject *args) {
    PyObject *asked[2], *arrays[3], *scouts;
    int may_be_missing;
    series_call call;
    if (!PyArg_ParseTuple(args, "p(OO)(OOO)O", &may_be_missing, asked, asked + 1, arrays,
                          arrays + 1, arrays + 2, &scouts) ||
        !begin_call(self, &call))
        return NULL;
    question *q = &call.q;
    point_arrays points = borrow_points(&call, arrays);
    operand segments = borrow_operand(&call, asked[0], 8, points.count);
    operand positions = borrow_operand(&call, asked[1], 8, points.count);
    int64_t *unread = borrow_scouts(&call, scouts, points.count);
    PyThreadState *thread = PyEval_SaveThread();
    for (size_t i = 0; i < points.count && !q->in.status; i++) {
        send_scout(&call, unread, i);
        select_segment(q, number_of(segments, i).i);
        int64_t position = number_of(positions, i).i;
        if (!is_within(q->segment.positions, position)) position = -1;
        bool lacks_value = position >= 0 && may_be_missing && !is_present(q, position);
        put_point(
            points, i,
            lacks_value
                ? (nsv_point){position, nsvi_row_of(q, position), {0}, nsvi_time_at(q, position)}
                : nsvi_point_at(q, position));
        recall_scout(&call, unread, i);
    }
    return finish_batch(&call, thread);
}

/* Ranges of positions, each in its segment. Lists take what they have covered off them. */
typedef struct {
    operand segments;
    int64_t *starts, *stops;
    size_t count;
} stretch_arrays;

static stretch_arrays borrow_stretches(series_call *call, PyObject *const arrays[3]) {
    stretch_arrays ranges = {.count = SIZE_MAX};
    ranges.starts = borrow_output(call, arrays[1], &ranges.count);
    ranges.stops = borrow_output(call, arrays[2], &ranges.count);
    ranges.segments = borrow_operand(call, arrays[0], 8, ranges.count);
    return ranges;
}

static stretch select_stretch(question *q, stretch_arrays ranges, size_t i) {
    return select_within(q, number_of(ranges.segments, i).i, ranges.starts[i], ranges.stops[i]);
}

PyObject *series_best(series_reader *self, PyObject *args) {
    PyObject *arrays[3], *given_counts, *output;
    int side, has_gap;
    unsigned long long given_gap;
    series_call call;
    if (!PyArg_ParseTuple(args, "ipK(OOO)OO", &side, &has_gap, &given_gap, arrays, arrays + 1,
                          arrays + 2, &given_counts, &output) ||
        !begin_call(self, &call))
        return NULL;
    stretch_arrays ranges = borrow_stretches(&call, arrays);
    operand counts = borrow_operand(&call, given_counts, 8, ranges.count);
    size_t room = SIZE_MAX;
    int64_t *answers = borrow_output(&call, output, &room);
    uint64_t gap = given_gap;
    PyThreadState *thread = PyEval_SaveThread();
    for (size_t i = 0; i < ranges.count && !call.q.in.status; i++) {
        size_t count = (size_t)min64(number_of(counts, i).u, room);
        size_t found =
            nsvi_best_positions(&call.q, side_named(side), select_stretch(&call.q, ranges, i),
                                has_gap ? &gap : NULL, count, answers);
        while (found < count) answers[found++] = -1;
        answers += count;
        room -= count;
    }
    return finish_batch(&call, thread);
}

PyObject *series_rolling(series_reader *self, PyObject *args) {
    PyObject *arrays[3];
    int side;
    unsigned long long reach;
    long long segment, start;
    series_call call;
    if (!PyArg_ParseTuple(args, "iKLL(OOO)", &side, &reach, &segment, &start, arrays, arrays + 1,
                          arrays + 2) ||
        !begin_call(self, &call))
        return NULL;
    question *q = &call.q;
    point_arrays points = borrow_points(&call, arrays);
    select_segment(q, segment);
    require_fit(&call,
                !points.count || (is_within(q->segment.positions, start) &&
                                  points.count <= (uint64_t)(q->segment.positions.stop - start)));
    PyThreadState *thread = PyEval_SaveThread();
    nsv_point point = nsvi_point_at(q, -1);
    for (size_t first = 0; first < points.count && !q->in.status; first += ROLLING_LENGTH) {
        int64_t found[ROLLING_LENGTH], count = (int64_t)min64(points.count - first, ROLLING_LENGTH),
                                       from = start + (int64_t)first;
        nsvi_rolling_positions(q, side_named(side), (nsv_number){.u = reach},
                               (stretch){from, from + count}, found);
        for (int64_t i = 0; i < count; i++) {
            if (found[i] != point.position) point = nsvi_point_at(q, found[i]);
            put_point(points, first + (size_t)i, point);
        }
    }
    return finish_batch(&call, thread);
}

/* What makes a list: events by a rule, or else peaks. */
typedef struct {
    const event_rule *rule;
    nsv_side side;
    uint64_t prominence;
} list_kind;

enum {
    LIST_QUERY,
    LIST_ROW,
    LIST_VALUE,
    LIST_TIME,
    LIST_PROMINENCE,
    LIST_START = LIST_PROMINENCE,
    LIST_STOP,
    LIST_ENDED,
    LIST_FIELDS
};

#define LIST_SLAB 256

/* Lists up to a slab of answers. `out` has a row of `capacity` for each field. */
static size_t list_slab(question *q, list_kind kind, stretch *rest, size_t query, int64_t *out,
                        size_t capacity, size_t room) {
    nsv_event events[LIST_SLAB];
    nsv_peak peaks[LIST_SLAB];
    size_t count = kind.rule ? nsvi_list_events(q, kind.rule, rest, events, room)
                             : nsvi_list_peaks(q, kind.side, kind.prominence, rest, peaks, room);
    for (size_t i = 0; i < count; i++, out++) {
        nsv_point point = kind.rule ? events[i].extreme : peaks[i].top;
        out[LIST_QUERY * capacity] = (int64_t)query;
        out[LIST_ROW * capacity] = point.row;
        out[LIST_VALUE * capacity] = point.value.i;
        out[LIST_TIME * capacity] = point.time.i;
        out[LIST_START * capacity] = (kind.rule ? events[i].start : peaks[i].prominence).i;
        if (!kind.rule) continue;
        out[LIST_STOP * capacity] = events[i].stop.i;
        out[LIST_ENDED * capacity] = events[i].ended;
    }
    return count;
}

static PyObject *fill_list(series_reader *self, list_kind kind, PyObject *const arrays[3],
                           size_t query, PyObject *output) {
    series_call call;
    if (!begin_call(self, &call)) return NULL;
    stretch_arrays ranges = borrow_stretches(&call, arrays);
    size_t size = SIZE_MAX, count = 0;
    int64_t *out = borrow_output(&call, output, &size);
    size_t capacity = size / LIST_FIELDS;
    PyThreadState *thread = PyEval_SaveThread();
    while (query < ranges.count && count < capacity && !call.q.in.status) {
        stretch rest = select_stretch(&call.q, ranges, query);
        count += list_slab(&call.q, kind, &rest, query, out + count, capacity,
                           (size_t)min64(capacity - count, LIST_SLAB));
        ranges.starts[query] = rest.start;
        ranges.stops[query] = rest.stop;
        query += rest.start >= rest.stop;
    }
    PyEval_RestoreThread(thread);
    return end_call(&call) ? Py_BuildValue("nn", (Py_ssize_t)count, (Py_ssize_t)query) : NULL;
}

PyObject *series_events(series_reader *self, PyObject *args) {
    PyObject *arrays[3], *output;
    int side, or_equal, has_gap;
    unsigned long long level, gap, min_duration;
    Py_ssize_t query;
    if (!PyArg_ParseTuple(args, "iKppKK(OOO)nO", &side, &level, &or_equal, &has_gap, &gap,
                          &min_duration, arrays, arrays + 1, arrays + 2, &query, &output))
        return NULL;
    nsv_type type = self->series->about.value.type;
    event_rule rule =
        rule_for_level(type, side_named(side), rank_of(type, (nsv_number){.u = level}), or_equal);
    rule.has_gap = has_gap;
    rule.gap = gap;
    rule.min_duration = min_duration;
    return fill_list(self, (list_kind){.rule = &rule}, arrays, (size_t)query, output);
}

PyObject *series_peaks(series_reader *self, PyObject *args) {
    PyObject *arrays[3], *output;
    int side;
    unsigned long long prominence;
    Py_ssize_t query;
    if (!PyArg_ParseTuple(args, "iK(OOO)nO", &side, &prominence, arrays, arrays + 1, arrays + 2,
                          &query, &output))
        return NULL;
    return fill_list(self, (list_kind){NULL, side_named(side), prominence}, arrays, (size_t)query,
                     output);
}
