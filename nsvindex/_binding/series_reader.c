/* _core.SeriesReader: an open series, and its columns as Python hands them out. */
#include "series.h"

static nsv_block block_of(const Py_buffer *view, int64_t first_row) {
    if (!view->obj) return (nsv_block){NULL, 0, 0, 0};
    return (nsv_block){view->buf, view->strides[0], first_row, view->shape[0]};
}

static bool take_block(fetched_column *column, PyObject *fetched, nsv_block *block) {
    series_reader *self = column->self;
    PyObject *array;
    long long first_row;
    int is_whole;
    if (!PyArg_ParseTuple(fetched, "LOp", &first_row, &array, &is_whole)) return false;
    Py_buffer *view = &column->block, *whole = &self->whole[column->which];
    if (PyObject_GetBuffer(array, view, PyBUF_STRIDED_RO)) return false;
    const section_description *about = &self->series->about;
    if (view->ndim != 1 ||
        view->itemsize != (column->which == TIMES ? about->time : about->value).width)
        return raise_status(NSV_ERROR_CHANGED, "");
    *block = block_of(view, first_row);
    return !is_whole || whole->obj || !PyObject_GetBuffer(array, whole, PyBUF_STRIDED_RO);
}

static int fetch_block(void *context, int64_t row, nsv_block *block) {
    fetched_column *column = context;
    if (column->refused) {
        *column->refused = row;
        return 1;
    }
    PyGILState_STATE gil = PyGILState_Ensure();
    if (column->block.obj) PyBuffer_Release(&column->block);
    PyObject *fetched =
        PyObject_CallFunction(column->self->fetchers[column->which], "L", (long long)row);
    bool taken = fetched && take_block(column, fetched, block);
    Py_XDECREF(fetched);
    PyGILState_Release(gil);
    return !taken;
}

bool begin_call(series_reader *self, series_call *call) {
    if (!enter_reader(self->owner)) return false;
    nsv_column columns[2];
    for (int which = 0; which < 2; which++) {
        call->columns[which] = (fetched_column){.self = self, .which = which};
        columns[which] =
            (nsv_column){block_of(&self->whole[which], 0),
                         self->whole[which].obj ? NULL : fetch_block, &call->columns[which]};
    }
    call->self = self;
    call->borrowed_count = 0;
    nsvi_start_question(&call->q, self->series, &columns[VALUES], &columns[TIMES], &call->error);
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
        if (self->whole[which].obj) PyBuffer_Release(&self->whole[which]);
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
    if (!PyArg_ParseTuple(args, "O!OO", reader_type, &owner, &values, &times)) return NULL;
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
