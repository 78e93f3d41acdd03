/* _core.Reader: an open index. */
#include "binding.h"

#include "check/census.h"
#include "query/queries.h"
#include "query/sweeps.h"

typedef struct {
    PyObject_HEAD nsv_index *index;
    /* The index is in `memory`, or comes from calling `read`. */
    Py_buffer memory;
    PyObject *read;
    /* Calls in progress, counted under the GIL. The last of them completes a close(). */
    Py_ssize_t users;
    bool closed;
} reader;

static void release_if_unused(reader *self) {
    if (!self->closed || self->users) return;
    nsv_close(self->index);
    self->index = NULL;
    if (self->memory.obj) PyBuffer_Release(&self->memory);
    Py_CLEAR(self->read);
}

static bool enter(reader *self) {
    if (self->closed) {
        PyErr_SetString(PyExc_ValueError, "the index is closed");
        return false;
    }
    self->users++;
    return true;
}

static void leave(reader *self) {
    self->users--;
    release_if_unused(self);
}

static PyObject *reader_close(reader *self, PyObject *Py_UNUSED(unused)) {
    self->closed = true;
    release_if_unused(self);
    Py_RETURN_NONE;
}

static void reader_dealloc(reader *self) {
    self->closed = true;
    release_if_unused(self);
    free_instance((PyObject *)self);
}

static PyObject *reader_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    PyObject *source;
    long long size = -1;
    if (!PyArg_ParseTuple(args, "O|L", &source, &size)) return NULL;
    reader *self = (reader *)PyType_GenericAlloc(type, 0);
    if (!self) return NULL;
    nsv_error error = {0};
    nsv_status status = NSV_ERROR_ARGUMENT;
    if (size >= 0) {
        self->read = Py_NewRef(source);
        status = nsv_open_reader(call_read, source, (uint64_t)size, &self->index, &error);
    } else if (!PyObject_GetBuffer(source, &self->memory, PyBUF_SIMPLE)) {
        status = nsv_open_memory(self->memory.buf, (size_t)self->memory.len, &self->index, &error);
    }
    if (!status) return (PyObject *)self;
    Py_DECREF(self);
    return raise_status(status, error.message);
}

/* False, with no exception, unless `object` is a single integer that fits. */
static bool as_scalar(PyObject *object, int64_t *value) {
    if (!PyLong_CheckExact(object) && (!PyIndex_Check(object) || PySequence_Check(object)))
        return false;
    *value = PyLong_AsLongLong(object);
    if (*value != -1 || !PyErr_Occurred()) return true;
    PyErr_Clear();
    return false;
}

/* The same order as in _queries.py. Those below OP_EXTREME are the kinds of nsv_search. */
enum { OP_EXTREME = 4, OP_COUNT, OP_FIRST_PRESENT, OP_LAST_PRESENT };

static nsv_status run_queries(const nsv_index *index, long op, nsv_side side, size_t count,
                              const int64_t *const arrays[3], int64_t *answers, nsv_error *error) {
    if (op == OP_EXTREME)
        return nsv_extreme_batch(index, side, count, arrays[0], arrays[1], arrays[2], answers,
                                 error);
    if (op == OP_COUNT)
        return nsv_count_batch(index, side, count, arrays[0], arrays[1], answers, error);
    if (op < OP_EXTREME)
        return nsv_neighbor_batch(index, side, (nsv_search)op, count, arrays[0], answers, error);
    return nsvi_present_edges(index, op == OP_LAST_PRESENT, count, arrays[0], arrays[1], answers,
                              error);
}

static PyObject *reader_single(reader *self, PyObject *const *args, Py_ssize_t count) {
    if (count < 3 || count > 5) return raise_status(NSV_ERROR_ARGUMENT, "wrong argument count");
    int64_t values[3] = {0, 0, 1}, answer;
    for (Py_ssize_t i = 2; i < count; i++)
        if (!as_scalar(args[i], &values[i - 2])) Py_RETURN_NONE;
    if (!enter(self)) return NULL;
    /* Releasing the GIL would take longer than the query. */
    nsv_error error;
    nsv_status status =
        run_queries(self->index, PyLong_AsLong(args[0]), (nsv_side)PyLong_AsLong(args[1]), 1,
                    (const int64_t *[]){values, values + 1, values + 2}, &answer, &error);
    leave(self);
    return status ? raise_status(status, error.message) : PyLong_FromLongLong(answer);
}

/* Sets `status` to the result of `call`, made without the GIL, or raises if the index is closed. */
#define CALL_UNLOCKED(self, status, call)                                                          \
    do {                                                                                           \
        status = NSV_ERROR_ARGUMENT;                                                               \
        if (!enter(self)) break;                                                                   \
        PyThreadState *thread = PyEval_SaveThread();                                               \
        status = call;                                                                             \
        PyEval_RestoreThread(thread);                                                              \
        leave(self);                                                                               \
    } while (0)

static PyObject *reader_batch(reader *self, PyObject *args) {
    int op, side;
    Py_ssize_t first;
    Py_buffer answers, in[3] = {{0}};
    if (!PyArg_ParseTuple(args, "iinw*y*|y*y*", &op, &side, &first, &answers, in, in + 1, in + 2))
        return NULL;
    nsv_error error = {0, "the arrays differ in size"};
    nsv_status status = NSV_OK;
    for (int i = 0; i < 3; i++)
        if (in[i].obj && in[i].len != answers.len) status = NSV_ERROR_ARGUMENT;
    const int64_t *arrays[3] = {in[0].buf, in[1].buf, in[2].buf};
    if (!status)
        CALL_UNLOCKED(self, status,
                      run_queries(self->index, op, (nsv_side)side, (size_t)answers.len / 8, arrays,
                                  answers.buf, &error));
    for (int i = 0; i < 3; i++) PyBuffer_Release(in + i);
    PyBuffer_Release(&answers);
    if (status != NSV_ERROR_ARGUMENT && status != NSV_ERROR_POSITION)
        return none_or_raise(status, &error);
    char message[sizeof error.message + 32];
    PyOS_snprintf(message, sizeof message, "query %zu: %s", (size_t)first + error.query,
                  error.message);
    return raise_status(status, message);
}

static PyObject *reader_sweep(reader *self, PyObject *args) {
    int kind, side;
    long long start;
    Py_buffer answers;
    if (!PyArg_ParseTuple(args, "iiLw*", &kind, &side, &start, &answers)) return NULL;
    nsv_error error;
    nsv_status status;
    CALL_UNLOCKED(self, status,
                  nsvi_sweep_neighbors(self->index, (nsv_side)side, (nsv_search)kind, start,
                                       start + answers.len / 8, answers.buf, &error));
    PyBuffer_Release(&answers);
    return none_or_raise(status, &error);
}

static PyObject *reader_rolling(reader *self, PyObject *args) {
    int side, rightmost;
    long long window, start;
    Py_buffer answers;
    if (!PyArg_ParseTuple(args, "iLpLw*", &side, &window, &rightmost, &start, &answers))
        return NULL;
    nsv_error error;
    nsv_status status;
    CALL_UNLOCKED(self, status,
                  nsvi_rolling_extremes(self->index, (nsv_side)side, window, rightmost, start,
                                        start + answers.len / 8, answers.buf, &error));
    PyBuffer_Release(&answers);
    return none_or_raise(status, &error);
}

static PyObject *reader_verify(reader *self, PyObject *Py_UNUSED(unused)) {
    nsv_error error;
    nsv_status status;
    CALL_UNLOCKED(self, status,
                  nsvi_verify(self->index, (interrupter){check_signals, NULL}, &error));
    return none_or_raise(status, &error);
}

static PyObject *reader_census(reader *self, PyObject *args) {
    unsigned long long start, stop;
    if (!PyArg_ParseTuple(args, "KK", &start, &stop)) return NULL;
    block_census census;
    nsv_error error;
    nsv_status status;
    CALL_UNLOCKED(self, status,
                  nsvi_take_census(self->index, start, stop, (interrupter){check_signals, NULL},
                                   &census, &error));
    if (status) return raise_status(status, error.message);
    return PyBytes_FromStringAndSize((const char *)&census, sizeof census);
}

static PyObject *reader_block_keys(reader *self, PyObject *args) {
    int side;
    unsigned long long block;
    if (!PyArg_ParseTuple(args, "iK", &side, &block)) return NULL;
    size_t size = (1 + MAX_BLOCK_SIZE + KEYS_SLACK) * sizeof(uint64_t);
    PyObject *keys = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)size);
    if (!keys) return NULL;
    uint64_t *room = (uint64_t *)(void *)PyBytes_AsString(keys);
    nsv_error error;
    nsv_status status;
    CALL_UNLOCKED(self, status, nsvi_block_keys(self->index, (nsv_side)side, block, room, &error));
    if (!status) return keys;
    Py_DECREF(keys);
    return raise_status(status, error.message);
}

static PyObject *reader_metadata(reader *self, PyObject *Py_UNUSED(unused)) {
    if (!enter(self)) return NULL;
    PyObject *bytes = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)nsv_metadata_size(self->index));
    nsv_error error;
    nsv_status status = NSV_OK;
    if (bytes) status = nsv_read_metadata(self->index, PyBytes_AsString(bytes), &error);
    leave(self);
    if (!status) return bytes;
    Py_DECREF(bytes);
    return raise_status(status, error.message);
}

static PyObject *reader_facts(reader *self, PyObject *Py_UNUSED(unused)) {
    if (!enter(self)) return NULL;
    typedef unsigned long long wide;
    const nsv_index *index = self->index;
    PyObject *facts =
        Py_BuildValue("KKKiIKKIIs", (wide)index->length, (wide)index->missing_count,
                      (wide)index->size, (int)index->sides, 1u << index->shape.block_log,
                      (wide)index->chunks_offset, (wide)index->levels[0].offset, index->digest,
                      index->optional_flags, index->shape.fast ? "fast" : "default");
    leave(self);
    return facts;
}

static PyMethodDef methods[] = {{"single", METHOD(reader_single), METH_FASTCALL, NULL},
                                {"batch", METHOD(reader_batch), METH_VARARGS, NULL},
                                {"sweep", METHOD(reader_sweep), METH_VARARGS, NULL},
                                {"rolling", METHOD(reader_rolling), METH_VARARGS, NULL},
                                {"verify", METHOD(reader_verify), METH_NOARGS, NULL},
                                {"census", METHOD(reader_census), METH_VARARGS, NULL},
                                {"block_keys", METHOD(reader_block_keys), METH_VARARGS, NULL},
                                {"metadata", METHOD(reader_metadata), METH_NOARGS, NULL},
                                {"facts", METHOD(reader_facts), METH_NOARGS, NULL},
                                {"close", METHOD(reader_close), METH_NOARGS, NULL},
                                {0}};

static PyType_Slot slots[] = {
    {Py_tp_new, reader_new}, {Py_tp_dealloc, reader_dealloc}, {Py_tp_methods, methods}, {0}};

PyType_Spec reader_spec = {"nsvindex._core.Reader", sizeof(reader), 0, Py_TPFLAGS_DEFAULT, slots};
