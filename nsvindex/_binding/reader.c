/* _core.Reader: an open index. */
#include "reader.h"

#include "check/census.h"
#include "check/recovery.h"
#include "query/peaks.h"
#include "query/queries.h"
#include "query/sweeps.h"

static void release_if_unused(reader *self) {
    if (!self->closed || self->users) return;
    nsv_close(self->index);
    self->index = NULL;
    if (self->memory.obj) PyBuffer_Release(&self->memory);
    Py_CLEAR(self->read);
}

bool enter_reader(reader *self) {
    if (self->closed) {
        PyErr_SetString(PyExc_ValueError, "the index is closed");
        return false;
    }
    self->users++;
    return true;
}

void leave_reader(reader *self) {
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
        self->mapped = is_mapping(source);
        status = nsv_open_memory(self->memory.buf, (size_t)self->memory.len, &self->index, &error);
    }
    if (!status) return (PyObject *)self;
    Py_DECREF(self);
    return raise_status(status, error.message);
}

nsv_status ask_batch(const nsv_index *index, query_batch batch, nsv_error *error) {
    int op = batch.op;
    nsv_side side = batch.side;
    size_t count = batch.count;
    const int64_t **arrays = batch.arrays;
    int64_t *answers = batch.answers;
    if (op == EXTREME)
        return nsv_extreme_batch(index, side, count, arrays[0], arrays[1], arrays[2], answers,
                                 error);
    if (op == COUNT)
        return nsv_count_batch(index, side, count, arrays[0], arrays[1], answers, error);
    if (op < EXTREME)
        return nsv_neighbor_batch(index, side, (nsv_search)op, count, arrays[0], answers, error);
    if (op == BASES)
        return nsvi_peak_bases(index, side, count, arrays[0], arrays[1], answers, error);
    return nsvi_present_edges(index, op == LAST_PRESENT, count, arrays[0], arrays[1], answers,
                              error);
}

nsv_status ask_one(const nsv_index *index, int op, nsv_side side, const int64_t given[3],
                   int64_t answers[2], nsv_error *error) {
    if (op == EXTREME)
        return nsv_extreme(index, side, given[0], given[1], given[2], answers, error);
    if (op == COUNT) return nsv_count(index, side, given[0], given[1], answers, error);
    if (op < EXTREME) return nsv_neighbor(index, side, (nsv_search)op, given[0], answers, error);
    return ask_batch(index, (query_batch){op, side, 1, {given, given + 1}, answers}, error);
}

PyObject *answer_one(reader *self, int op, nsv_side side, const int64_t given[3]) {
    if (!enter_reader(self)) return NULL;
    int64_t answers[2];
    nsv_error error;
    nsv_status status = ask_one(self->index, op, side, given, answers, &error);
    leave_reader(self);
    return status ? raise_status(status, error.message) : PyLong_FromLongLong(answers[0]);
}

static PyObject *reader_single(reader *self, PyObject *args) {
    int op, side;
    long long given[3] = {0, 0, 1};
    if (!PyArg_ParseTuple(args, "iiL|LL", &op, &side, given, given + 1, given + 2)) return NULL;
    return answer_one(self, op, (nsv_side)side, (int64_t[]){given[0], given[1], given[2]});
}

/* Sets `status` to the result of `call`, made without the GIL, or raises if the index is closed. */
#define CALL_UNLOCKED(self, status, call)                                                          \
    do {                                                                                           \
        status = NSV_ERROR_ARGUMENT;                                                               \
        if (!enter_reader(self)) break;                                                            \
        PyThreadState *thread = PyEval_SaveThread();                                               \
        status = call;                                                                             \
        PyEval_RestoreThread(thread);                                                              \
        leave_reader(self);                                                                        \
    } while (0)

/* A longer batch is worth releasing the GIL for, and overlapping its reads. */
#define FEW_QUERIES 32

nsv_status answer_many(reader *self, query_batch batch, size_t *scouted, nsv_error *error) {
    nsv_status status = NSV_ERROR_ARGUMENT;
    if (batch.count > FEW_QUERIES) {
        CALL_UNLOCKED(self, status,
                      self->mapped ? ask_batch_with_scouts(self->index, batch, scouted, error)
                                   : ask_batch(self->index, batch, error));
    } else if (enter_reader(self)) {
        status = ask_batch(self->index, batch, error);
        leave_reader(self);
    }
    return status;
}

static PyObject *reader_batch(reader *self, PyObject *args) {
    int op, side;
    Py_buffer answers, in[3] = {{0}};
    if (!PyArg_ParseTuple(args, "iiw*y*|y*y*", &op, &side, &answers, in, in + 1, in + 2))
        return NULL;
    nsv_error error = {0, "the arrays differ in size"};
    nsv_status status = NSV_OK;
    for (int i = 0; i < 3; i++)
        if (in[i].obj && in[i].len * answers_of_one_query(op) != answers.len)
            status = NSV_ERROR_ARGUMENT;
    query_batch batch = {
        op, (nsv_side)side, (size_t)in[0].len / 8, {in[0].buf, in[1].buf, in[2].buf}, answers.buf};
    size_t scouted = 0;
    if (!status) status = answer_many(self, batch, &scouted, &error);
    for (int i = 0; i < 3; i++) PyBuffer_Release(in + i);
    PyBuffer_Release(&answers);
    if (!status) return PyLong_FromSize_t(scouted);
    if (PyErr_Occurred() || (status != NSV_ERROR_ARGUMENT && status != NSV_ERROR_POSITION))
        return raise_status(status, error.message);
    raise_status(status, error.message);
    return with_field("_query", error.query);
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

static PyObject *named_counts(const char *const *names, const uint64_t *counts, size_t length) {
    PyObject *named = PyDict_New();
    for (size_t i = 0; named && i < length; i++) {
        PyObject *count = PyLong_FromUnsignedLongLong(counts[i]);
        if (!count || PyDict_SetItemString(named, names[i], count)) Py_CLEAR(named);
        Py_XDECREF(count);
    }
    return named;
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
    static const char *const streams[] = STREAM_NAMES, *const forms[] = FORM_NAMES;
    return Py_BuildValue("NKK(NN)", named_counts(streams, census.stream_bits, STREAM_COUNT),
                         (unsigned long long)census.header_bits,
                         (unsigned long long)census.table_bits,
                         named_counts(forms, census.sides_by_form[0], FORM_COUNT),
                         named_counts(forms, census.sides_by_form[1], FORM_COUNT));
}

static PyObject *reader_chunk_end(reader *self, PyObject *args) {
    unsigned long long number;
    if (!PyArg_ParseTuple(args, "K", &number) || !enter_reader(self)) return NULL;
    uint64_t end;
    nsv_error error;
    nsv_status status = nsvi_chunk_end(self->index, number, &end, &error);
    leave_reader(self);
    return status ? raise_status(status, error.message) : PyLong_FromUnsignedLongLong(end);
}

static PyObject *reader_recover_records(reader *self, PyObject *args) {
    unsigned long long first, given[2];
    unsigned short count;
    if (!PyArg_ParseTuple(args, "KHKK", &first, &count, given, given + 1)) return NULL;
    PyObject *bytes = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)(count * sizeof(chunk_record)));
    if (!bytes) return NULL;
    chunk_record *records = (chunk_record *)(void *)PyBytes_AsString(bytes);
    uint64_t depths[2] = {given[0], given[1]};
    nsv_error error;
    nsv_status status;
    CALL_UNLOCKED(self, status,
                  nsvi_recover_records(self->index, first, count, depths, records, &error));
    if (!status)
        return Py_BuildValue("N(KK)", bytes, (unsigned long long)depths[0],
                             (unsigned long long)depths[1]);
    Py_DECREF(bytes);
    return raise_status(status, error.message);
}

static PyObject *reader_recover_stack(reader *self, PyObject *args) {
    int side;
    unsigned long long stop;
    Py_buffer depths;
    if (!PyArg_ParseTuple(args, "iKw*", &side, &stop, &depths)) return NULL;
    nsv_error error;
    nsv_status status;
    CALL_UNLOCKED(self, status,
                  nsvi_recover_stack(self->index, (nsv_side)side, stop, (size_t)depths.len / 8,
                                     depths.buf, &error));
    PyBuffer_Release(&depths);
    return none_or_raise(status, &error);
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
    if (!enter_reader(self)) return NULL;
    PyObject *bytes = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)nsv_metadata_size(self->index));
    nsv_error error;
    nsv_status status = NSV_OK;
    if (bytes) status = nsv_read_metadata(self->index, PyBytes_AsString(bytes), &error);
    leave_reader(self);
    if (!status) return bytes;
    Py_DECREF(bytes);
    return raise_status(status, error.message);
}

static PyObject *reader_facts(reader *self, PyObject *Py_UNUSED(unused)) {
    if (!enter_reader(self)) return NULL;
    typedef unsigned long long wide;
    const nsv_index *index = self->index;
    PyObject *facts =
        Py_BuildValue("KKKiIKKIIs", (wide)index->length, (wide)index->missing_count,
                      (wide)index->size, (int)index->sides, 1u << index->shape.block_log,
                      (wide)index->chunks_offset, (wide)index->levels[0].offset, index->digest,
                      index->optional_flags, index->shape.fast ? "fast" : "default");
    leave_reader(self);
    return facts;
}

static PyObject *reader_cpu_path(reader *self, PyObject *Py_UNUSED(unused)) {
    if (!enter_reader(self)) return NULL;
    instruction_set isa = self->index->isa;
    leave_reader(self);
    return name_of_path(isa);
}

static PyMethodDef methods[] = {
    {"single", METHOD(reader_single), METH_VARARGS, NULL},
    {"batch", METHOD(reader_batch), METH_VARARGS, NULL},
    {"sweep", METHOD(reader_sweep), METH_VARARGS, NULL},
    {"rolling", METHOD(reader_rolling), METH_VARARGS, NULL},
    {"verify", METHOD(reader_verify), METH_NOARGS, NULL},
    {"census", METHOD(reader_census), METH_VARARGS, NULL},
    {"chunk_end", METHOD(reader_chunk_end), METH_VARARGS, NULL},
    {"recover_records", METHOD(reader_recover_records), METH_VARARGS, NULL},
    {"recover_stack", METHOD(reader_recover_stack), METH_VARARGS, NULL},
    {"block_keys", METHOD(reader_block_keys), METH_VARARGS, NULL},
    {"metadata", METHOD(reader_metadata), METH_NOARGS, NULL},
    {"facts", METHOD(reader_facts), METH_NOARGS, NULL},
    {"cpu_path", METHOD(reader_cpu_path), METH_NOARGS, NULL},
    {"close", METHOD(reader_close), METH_NOARGS, NULL},
    {0}};

static PyType_Slot slots[] = {
    {Py_tp_new, reader_new}, {Py_tp_dealloc, reader_dealloc}, {Py_tp_methods, methods}, {0}};

PyType_Spec reader_spec = {"nsvindex._core.Reader", sizeof(reader), 0, Py_TPFLAGS_DEFAULT, slots};
