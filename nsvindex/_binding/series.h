/* What the batches and the single questions of _core.SeriesReader share. */
#ifndef NSV_BINDING_SERIES_H
#define NSV_BINDING_SERIES_H

#include "reader.h"
#include "series/answers.h"

enum { VALUES, TIMES };

/* How the values, or the times, come in and go out as single Python objects. */
typedef struct {
    /* Arguments of this dtype, or for NULL plain numbers, need no conversion. */
    PyObject *dtype;
    /* An array of one element. Answers are taken from it, and then given to `convert` if any. */
    Py_buffer cell;
    PyObject *convert;
} scalar_form;

/* All of a column that lies in memory, in consecutive arrays. */
typedef struct {
    size_t count;
    struct {
        Py_buffer view;
        int64_t first_row;
    } parts[];
} column_views;

typedef struct {
    PyObject_HEAD reader *owner;
    nsv_series *series;
    PyObject *fetchers[2];
    /* Once a fetcher has given them, they stay until the object is freed. */
    column_views *views[2];
    scalar_form forms[2];
    PyObject *point_type;
} series_reader;

/* A column during one call. */
typedef struct {
    series_reader *self;
    int which;
    Py_buffer block;
    /* Those of `self`, which only a thread with the GIL may look at. */
    const column_views *views;
    /* While scouting nothing is fetched, and the first row that was asked for is noted here. */
    int64_t *refused;
} fetched_column;

#define MAX_BORROWED 12

/* As in the core, a failure sticks to the question. */
typedef struct {
    series_reader *self;
    question q;
    nsv_error error;
    fetched_column columns[2];
    Py_buffer borrowed[MAX_BORROWED];
    int borrowed_count;
} series_call;

/* If this succeeds, end_call must follow. That raises if the question has failed. */
bool begin_call(series_reader *self, series_call *call);
bool end_call(series_call *call);

/* The ranks from a bound or a level on, to the end of a side. `error` is the sign of its rounding
 * error. */
static inline interval ranks_from(nsv_type type, nsv_side side, nsv_number nearest, int error,
                                  bool or_equal) {
    return ranks_past(type, side, rank_of(type, nearest),
                      error ? (error > 0) == (side == NSV_MAX) : or_equal);
}

PyObject *series_single(series_reader *self, PyObject *const *args, Py_ssize_t count);
PyObject *series_set_scalars(series_reader *self, PyObject *args);

PyObject *series_positions(series_reader *self, PyObject *args);
PyObject *series_search(series_reader *self, PyObject *args);
PyObject *series_look_up(series_reader *self, PyObject *args);
PyObject *series_best(series_reader *self, PyObject *args);
PyObject *series_rolling(series_reader *self, PyObject *args);
PyObject *series_events(series_reader *self, PyObject *args);
PyObject *series_peaks(series_reader *self, PyObject *args);

#endif
