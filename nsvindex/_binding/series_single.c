/* One extreme or crossing with plain arguments, for which arrays would cost more than the answer.
 */
#include "series.h"

static PyObject *dtype_name;

PyObject *series_set_scalars(series_reader *self, PyObject *args) {
    PyObject *point_type, *dtypes[2], *cells[2], *converters[2];
    if (!PyArg_ParseTuple(args, "O!(OOO)(OOO)", &PyType_Type, &point_type, dtypes, cells,
                          converters, dtypes + 1, cells + 1, converters + 1) ||
        (!dtype_name && !(dtype_name = PyUnicode_InternFromString("dtype"))))
        return NULL;
    if (self->forms[VALUES].cell.obj ||
        !PyType_IsSubtype((PyTypeObject *)point_type, &PyTuple_Type))
        return raise_status(NSV_ERROR_ARGUMENT, "the scalars are set once, with a kind of tuple");
    for (int which = 0; which < 2; which++) {
        scalar_form *form = &self->forms[which];
        if (PyObject_GetBuffer(cells[which], &form->cell, PyBUF_WRITABLE)) return NULL;
        if (form->cell.len != sizeof(nsv_number))
            return raise_status(NSV_ERROR_ARGUMENT, "a cell has 8 bytes");
        form->dtype = dtypes[which] == Py_None ? NULL : Py_NewRef(dtypes[which]);
        form->convert = converters[which] == Py_None ? NULL : Py_NewRef(converters[which]);
    }
    self->point_type = Py_NewRef(point_type);
    Py_RETURN_NONE;
}

/* The `take_` functions return false for what is not plain, and may leave an exception set. */

static bool take_ticks(PyObject *given, PyObject *dtype, nsv_number *number) {
    PyObject *own = PySequence_Check(given) ? NULL : PyObject_GetAttr(given, dtype_name);
    bool same = own && PyObject_RichCompareBool(own, dtype, Py_EQ) == 1;
    Py_XDECREF(own);
    Py_buffer view;
    if (!same || PyObject_GetBuffer(given, &view, PyBUF_SIMPLE)) return false;
    number->i = INT64_MIN;
    if (view.len == sizeof *number) memcpy(number, view.buf, sizeof *number);
    PyBuffer_Release(&view);
    return number->i != INT64_MIN;
}

static bool take_number(PyObject *given, nsv_type type, nsv_number *number) {
    if (PyFloat_Check(given)) {
        number->f = PyFloat_AsDouble(given);
        return is_float_type(type) && !is_nan(type, *number);
    }
    if (!PyLong_CheckExact(given) && (!PyIndex_Check(given) || PySequence_Check(given)))
        return false;
    int64_t integer = number->i = PyLong_AsLongLong(given), exact = (int64_t)1 << 53;
    if (integer == -1 && PyErr_Occurred()) return false;
    if (!is_float_type(type)) return integer >= 0 || !is_unsigned_type(type);
    number->f = (double)integer;
    return integer >= -exact && integer <= exact;
}

static bool take_scalar(series_reader *self, int which, PyObject *given, bool is_stored,
                        nsv_number *number) {
    const section_description *about = &self->series->about;
    PyObject *dtype = self->forms[which].dtype;
    return dtype && !is_stored
               ? take_ticks(given, dtype, number)
               : take_number(given, (which == TIMES ? about->time : about->value).type, number);
}

static bool take_times(series_reader *self, PyObject *start, PyObject *stop, bool are_stored,
                       interval *times) {
    nsv_type type = self->series->about.time.type;
    nsv_number number;
    *times = all_ranks(type);
    if (start != Py_None) {
        if (!take_scalar(self, TIMES, start, are_stored, &number)) return false;
        times->low = rank_of(type, number);
    }
    if (stop == Py_None) return true;
    if (!take_scalar(self, TIMES, stop, are_stored, &number) || rank_of(type, number) < times->low)
        return false;
    *times = intersection(*times, ranks_from(type, NSV_MIN, number, 0, false));
    return true;
}

static PyObject *make_scalar(const scalar_form *form, nsv_number number) {
    memcpy(form->cell.buf, &number, sizeof number);
    PyObject *scalar = PySequence_GetItem(form->cell.obj, 0);
    if (!scalar || !form->convert) return scalar;
    PyObject *converted = PyObject_CallFunctionObjArgs(form->convert, scalar, NULL);
    Py_DECREF(scalar);
    return converted;
}

/* A named tuple's own constructor is written in Python. */
static PyObject *make_point(series_reader *self, nsv_point point) {
    PyObject *value = make_scalar(&self->forms[VALUES], point.value);
    PyObject *time = value ? make_scalar(&self->forms[TIMES], point.time) : NULL;
    PyObject *fields = time ? Py_BuildValue("((LOO))", (long long)point.row, value, time) : NULL;
    newfunc new_tuple = (newfunc)PyType_GetSlot(&PyTuple_Type, Py_tp_new);
    PyObject *result = fields ? new_tuple((PyTypeObject *)self->point_type, fields, NULL) : NULL;
    Py_XDECREF(value);
    Py_XDECREF(time);
    Py_XDECREF(fields);
    return result;
}

enum {
    SIDE,
    SEGMENT,
    START,
    STOP,
    ARE_STORED,
    EXTREME_ARGUMENTS,
    LEVEL = EXTREME_ARGUMENTS,
    OR_EQUAL,
    LATEST,
    CROSSING_ARGUMENTS
};

PyObject *series_single(series_reader *self, PyObject *const *args, Py_ssize_t count) {
    if (!self->point_type || (count != EXTREME_ARGUMENTS && count != CROSSING_ARGUMENTS))
        return raise_status(NSV_ERROR_ARGUMENT, "there is no such question");
    bool is_crossing = count == CROSSING_ARGUMENTS;
    nsv_side side = PyLong_AsLong(args[SIDE]) == NSV_MAX ? NSV_MAX : NSV_MIN;
    series_query query = {PyLong_AsLongLong(args[SEGMENT]), NO_RANKS, NO_RANKS};
    nsv_number level = {0};
    if (PyErr_Occurred() ||
        !take_times(self, args[START], args[STOP], args[ARE_STORED] == Py_True, &query.times) ||
        (is_crossing && !take_scalar(self, VALUES, args[LEVEL], false, &level))) {
        if (PyErr_Occurred() && !PyErr_ExceptionMatches(PyExc_Exception)) return NULL;
        PyErr_Clear();
        return Py_NewRef(Py_NotImplemented);
    }
    series_call call;
    if (!begin_call(self, &call)) return NULL;
    int64_t position;
    if (is_crossing) {
        query.values =
            ranks_from(value_type_of(&call.q), side, level, 0, args[OR_EQUAL] == Py_True);
        nsvi_series_crossings(&call.q, side, args[LATEST] == Py_True, 1, &query, &position);
    } else {
        nsvi_series_extremes(&call.q, side, 1, &query, &position);
    }
    nsv_point point = nsvi_point_at(&call.q, position);
    if (!end_call(&call)) return NULL;
    return position < 0 ? Py_NewRef(Py_None) : make_point(self, point);
}
