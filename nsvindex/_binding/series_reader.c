/* _core.SeriesReader: an open series, and its columns as Python hands them out. */
#include "series.h"

static nsv_block block_of(const Py_buffer *view, int64_t first_row) {
    return (nsv_block){view->buf, view->strides[0], first_row, view->shape[0]};
}

static nsv_block block_around(const column_views *views, int64_t row) {
    size_t at = 0;
    for (size_t count = views->count; count > 1; count -= count / 2)
        at += views->parts[at + count / 2].first_row <= row ? count / 2 : 0;
    return block_of(&views->parts[at].view, views->parts[at].first_row);
}

static void free_views(column_views *views) {
    while (views && views->count) PyBuffer_Release(&views->parts[--views->count].view);
    free(views);
}

static bool borrow_elements(const fetched_column *column, PyObject *array, Py_buffer *view) {
    if (PyObject_GetBuffer(array, view, PyBUF_STRIDED_RO)) return false;
    const section_description *about = &column->self->series->about;
    if (view->ndim == 1 &&
        view->itemsize == (column->which == TIMES ? about->time : about->value).width)
        return true;
    PyBuffer_Release(view);
    return raise_status(NSV_ERROR_CHANGED, "the data has changed since it was indexed");
}

static bool take_views(fetched_column *column, PyObject *arrays) {
    size_t count = (size_t)PyList_Size(arrays);
    column_views *views = calloc(1, sizeof *views + count * sizeof *views->parts);
    if (!views) return PyErr_NoMemory();
    for (int64_t row = 0; views->count < count; row += views->parts[views->count++].view.shape[0]) {
        PyObject *array = PyList_GetItem(arrays, (Py_ssize_t)views->count);
        views->parts[views->count].first_row = row;
        if (!array || !borrow_elements(column, array, &views->parts[views->count].view)) break;
    }
    /* Another thread may have been first. */
    column_views **kept = &column->self->views[column->which];
    if (count && views->count == count && !*kept)
        *kept = views;
    else
        free_views(views);
    column->views = PyErr_Occurred() ? NULL : *kept;
    return column->views;
}

/* A fetcher gives a list of the whole column's arrays, or a block's first row and its array. */
static bool call_fetcher(fetched_column *column, int64_t row, nsv_block *block) {
    PyGILState_STATE gil = PyGILState_Ensure();
    if (column->block.obj) PyBuffer_Release(&column->block);
    PyObject *array, *fetched = PyObject_CallFunction(column->self->fetchers[column->which], "L",
                                                      (long long)row);
    long long first_row;
    bool taken = fetched && PyList_Check(fetched) && take_views(column, fetched);
    if (fetched && PyTuple_Check(fetched) && PyArg_ParseTuple(fetched, "LO", &first_row, &array) &&
        (taken = borrow_elements(column, array, &column->block)))
        *block = block_of(&column->block, first_row);
    Py_XDECREF(fetched);
    PyGILState_Release(gil);
    return taken;
}

static int fetch_block(void *context, int64_t row, nsv_block *block) {
    fetched_column *column = context;
    if (!column->views && column->refused) {
        *column->refused = row;
        return 1;
    }
    if (!column->views && !call_fetcher(column, row, block)) return 1;
    if (column->views) *block = block_around(column->views, row);
    return 0;
}

bool begin_call(series_reader *self, series_call *call) {
    if (!enter_reader(self->owner)) return false;
    nsv_column columns[2];
    for (int which = 0; which < 2; which++) {
        call->columns[which] =
            (fetched_column){.self = self, .which = which, .views = self->views[which]};
        columns[which] = (nsv_column){{NULL, 0, 0, 0}, fetch_block, &call->columns[which]};
    }
    call->self = self;
    call->borrowed_count = 0;
    nsvi_start_question(&call->q, self->series, &columns[VALUES], &columns[TIMES], &call->error);
    call->q.values.is_costly &= !self->views[VALUES];
    call->q.times.is_costly &= !self->views[TIMES];
    call->q.interrupt = (interrupter){check_signals, NULL};
    return true;
}

bool end_call(series_call *call) {
    nsv_status status = nsvi_finish_question(&call->q);
    for (int which = 0; which < 2; which++)
        if (call->columns[which].block.obj) PyBuffer_Release(&call->columns[which].block);
    while (call->borrowed_count) PyBuffer_Release(&call->borrowed[--call->borrowed_count]);
    leave_reader(call->self->owner);
    if (status) raise_status(status, call->error.message);
    return !status;
}

static void series_dealloc(series_reader *self) {
    nsv_series_close(self->series);
    for (int which = 0; which < 2; which++) {
        free_views(self->views[which]);
        if (self->forms[which].cell.obj) PyBuffer_Release(&self->forms[which].cell);
        Py_XDECREF(self->forms[which].dtype);
        Py_XDECREF(self->forms[which].convert);
        Py_XDECREF(self->fetchers[which]);
    }
    Py_XDECREF(self->point_type);
    Py_XDECREF((PyObject *)self->owner);
    free_instance((PyObject *)self);
}

static PyObject *series_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    PyObject *owner, *values, *times;
    int is_trusted;
    if (!PyArg_ParseTuple(args, "O!OOp", reader_type, &owner, &values, &times, &is_trusted))
        return NULL;
    series_reader *self = (series_reader *)PyType_GenericAlloc(type, 0);
    if (!self) return NULL;
    self->owner = (reader *)Py_NewRef(owner);
    self->fetchers[VALUES] = Py_NewRef(values);
    self->fetchers[TIMES] = Py_NewRef(times);
    nsv_error error = {0, "the core cannot compare these numbers"};
    nsv_status status = NSV_ERROR_ARGUMENT;
    if (enter_reader(self->owner)) {
        status = nsv_series_open(self->owner->index, &self->series, &error);
        leave_reader(self->owner);
    }
    for (uint64_t at = 0; !status && is_trusted && at < self->series->body_size;
         at += SECTION_PAGE_SIZE)
        exchange_shared(&self->series->checked[at / SECTION_PAGE_SIZE], self->series->body != NULL);
    if (!status && is_number_type(self->series->about.value.type) &&
        is_number_type(self->series->about.time.type))
        return (PyObject *)self;
    Py_DECREF(self);
    return raise_status(status, error.message);
}

static PyMethodDef methods[] = {{"single", METHOD(series_single), METH_FASTCALL, NULL},
                                {"set_scalars", METHOD(series_set_scalars), METH_VARARGS, NULL},
                                {"positions", METHOD(series_positions), METH_VARARGS, NULL},
                                {"search", METHOD(series_search), METH_VARARGS, NULL},
                                {"look_up", METHOD(series_look_up), METH_VARARGS, NULL},
                                {"best", METHOD(series_best), METH_VARARGS, NULL},
                                {"rolling", METHOD(series_rolling), METH_VARARGS, NULL},
                                {"events", METHOD(series_events), METH_VARARGS, NULL},
                                {"peaks", METHOD(series_peaks), METH_VARARGS, NULL},
                                {0}};

static PyType_Slot slots[] = {
    {Py_tp_new, series_new}, {Py_tp_dealloc, series_dealloc}, {Py_tp_methods, methods}, {0}};

PyType_Spec series_spec = {"nsvindex._core.SeriesReader", sizeof(series_reader), 0,
                           Py_TPFLAGS_DEFAULT, slots};
