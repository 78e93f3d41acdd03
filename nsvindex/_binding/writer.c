/* _core.Part and _core.Builder. One thread at a time uses a part, one links and one commits. */
#include "binding.h"

#include "build/builder.h"

#define WITHOUT_GIL(statement)                                                                     \
    do {                                                                                           \
        PyThreadState *thread = PyEval_SaveThread();                                               \
        statement;                                                                                 \
        PyEval_RestoreThread(thread);                                                              \
    } while (0)

typedef struct {
    PyObject_HEAD array_part *part;
} part_object;

static void part_dealloc(part_object *self) {
    nsvi_part_free(self->part);
    free_instance((PyObject *)self);
}

static PyObject *part_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    int value_type, sides, fast;
    unsigned block_size, capacity;
    if (!PyArg_ParseTuple(args, "iiIpI", &value_type, &sides, &block_size, &fast, &capacity))
        return NULL;
    part_object *self = (part_object *)PyType_GenericAlloc(type, 0);
    if (!self) return NULL;
    nsv_error error;
    nsv_status status = nsvi_part_new((nsv_type)value_type, (nsv_side)sides, block_size, fast,
                                      capacity, &self->part, &error);
    if (!status) return (PyObject *)self;
    Py_DECREF(self);
    return raise_status(status, error.message);
}

static PyObject *part_scan(part_object *self, PyObject *args) {
    Py_buffer values, missing;
    if (!PyArg_ParseTuple(args, "y*z*", &values, &missing)) return NULL;
    array_part *part = self->part;
    size_t count = (size_t)values.len / size_of_type(part->type);
    bool fits = count <= part->capacity && (!missing.buf || (size_t)missing.len == count);
    if (fits)
        WITHOUT_GIL(nsvi_part_reset(part);
                    nsvi_part_add(part, values.buf, missing.buf, (uint32_t)count);
                    nsvi_part_close(part));
    PyBuffer_Release(&values);
    PyBuffer_Release(&missing);
    if (!fits) return raise_status(NSV_ERROR_ARGUMENT, "the values do not fit the part");
    Py_RETURN_NONE;
}

static PyObject *bytes_of(const void *items, size_t count, size_t size) {
    return PyBytes_FromStringAndSize(items, (Py_ssize_t)(count * size));
}

static PyObject *part_edges(part_object *self, PyObject *args) {
    int slot;
    if (!PyArg_ParseTuple(args, "p", &slot)) return NULL;
    const part_side *side = &self->part->sides[slot];
    return Py_BuildValue("NN", bytes_of(side->record_ranks, side->record_count, 8),
                         bytes_of(side->stack, side->height, 8));
}

static PyObject *part_add_pops(part_object *self, PyObject *args) {
    int slot;
    Py_buffer pops, blues;
    if (!PyArg_ParseTuple(args, "py*y*", &slot, &pops, &blues)) return NULL;
    size_t count = self->part->sides[slot].record_count;
    bool fits = (size_t)pops.len == 8 * count && (size_t)blues.len == count;
    for (size_t record = 0; fits && record < count; record++)
        add_earlier_pops(self->part, (unsigned)slot, record, ((const uint64_t *)pops.buf)[record],
                         ((const uint8_t *)blues.buf)[record]);
    PyBuffer_Release(&pops);
    PyBuffer_Release(&blues);
    if (!fits) return raise_status(NSV_ERROR_ARGUMENT, "the values changed during the build");
    Py_RETURN_NONE;
}

static PyObject *part_encode(part_object *self, PyObject *args) {
    unsigned long long first_chunk;
    if (!PyArg_ParseTuple(args, "K", &first_chunk)) return NULL;
    array_part *part = self->part;
    nsv_error error;
    nsv_status status;
    WITHOUT_GIL(status = nsvi_part_encode(part, first_chunk, &error));
    if (status) return raise_status(status, error.message);
    return Py_BuildValue("NN", bytes_of(part->encoded, part->encoded_size, 1),
                         bytes_of(part->chunks, part->chunk_count, sizeof *part->chunks));
}

static PyMethodDef part_methods[] = {{"scan", METHOD(part_scan), METH_VARARGS, NULL},
                                     {"edges", METHOD(part_edges), METH_VARARGS, NULL},
                                     {"add_pops", METHOD(part_add_pops), METH_VARARGS, NULL},
                                     {"encode", METHOD(part_encode), METH_VARARGS, NULL},
                                     {0}};

static PyType_Slot part_slots[] = {
    {Py_tp_new, part_new}, {Py_tp_dealloc, part_dealloc}, {Py_tp_methods, part_methods}, {0}};

PyType_Spec part_spec = {"nsvindex._core.Part", sizeof(part_object), 0, Py_TPFLAGS_DEFAULT,
                         part_slots};

typedef struct {
    PyObject_HEAD nsv_builder *builder;
    PyObject *write, *write_scratch, *read_scratch;
} builder_object;

/* Calls `function(bytes)`, or `function(bytes, offset)`. */
static int call_write(PyObject *function, const void *bytes, size_t size, const uint64_t *offset) {
    PyGILState_STATE gil = PyGILState_Ensure();
    PyObject *result =
        PyObject_CallFunction(function, offset ? "y#K" : "y#", bytes, (Py_ssize_t)size,
                              (unsigned long long)(offset ? *offset : 0));
    Py_XDECREF(result);
    PyGILState_Release(gil);
    return !result;
}

static int write_index(void *self, const void *bytes, size_t size) {
    return call_write(((builder_object *)self)->write, bytes, size, NULL);
}

static int write_scratch(void *self, uint64_t offset, size_t size, const void *bytes) {
    return call_write(((builder_object *)self)->write_scratch, bytes, size, &offset);
}

static int read_scratch(void *self, uint64_t offset, size_t size, void *bytes) {
    return call_read(((builder_object *)self)->read_scratch, offset, size, bytes);
}

static void builder_dealloc(builder_object *self) {
    nsv_builder_free(self->builder);
    Py_DECREF(self->write);
    Py_DECREF(self->write_scratch);
    Py_DECREF(self->read_scratch);
    free_instance((PyObject *)self);
}

static PyObject *builder_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    int sides, fast;
    unsigned block_size, optional_flags;
    const char *metadata;
    Py_ssize_t metadata_size;
    PyObject *write, *to_scratch, *from_scratch;
    if (!PyArg_ParseTuple(args, "iIpIy#OOO", &sides, &block_size, &fast, &optional_flags, &metadata,
                          &metadata_size, &write, &to_scratch, &from_scratch))
        return NULL;
    builder_object *self = (builder_object *)PyType_GenericAlloc(type, 0);
    if (!self) return NULL;
    self->write = Py_NewRef(write);
    self->write_scratch = Py_NewRef(to_scratch);
    self->read_scratch = Py_NewRef(from_scratch);
    nsv_error error;
    /* Values go to parts, which have their own type. */
    nsv_status status =
        nsvi_builder_new(NSV_INT8, (nsv_side)sides, block_size, fast, optional_flags, metadata,
                         (size_t)metadata_size, write_index, self, &self->builder, &error);
    if (status) {
        Py_DECREF(self);
        return raise_status(status, error.message);
    }
    nsvi_builder_use_scratch(self->builder, (scratch_space){write_scratch, read_scratch, self});
    return (PyObject *)self;
}

static PyObject *builder_link(builder_object *self, PyObject *part) {
    if (PyType_GetSlot(Py_TYPE(part), Py_tp_new) != (void *)part_new)
        return raise_status(NSV_ERROR_ARGUMENT, "expected a part");
    nsv_error error;
    nsv_status status;
    WITHOUT_GIL(status = nsvi_builder_link(self->builder, ((part_object *)part)->part, &error));
    return none_or_raise(status, &error);
}

static PyObject *builder_commit(builder_object *self, PyObject *args) {
    Py_buffer encoded;
    const char *records;
    Py_ssize_t records_size;
    if (!PyArg_ParseTuple(args, "y*y#", &encoded, &records, &records_size)) return NULL;
    nsv_error error;
    nsv_status status =
        nsvi_builder_commit(self->builder, encoded.buf, (size_t)encoded.len, records,
                            (size_t)records_size / sizeof(chunk_record), &error);
    PyBuffer_Release(&encoded);
    return none_or_raise(status, &error);
}

static PyObject *builder_add_optional(builder_object *self, PyObject *args) {
    Py_buffer bytes;
    if (!PyArg_ParseTuple(args, "y*", &bytes)) return NULL;
    nsv_error error;
    nsv_status status =
        nsvi_builder_add_optional(self->builder, bytes.buf, (size_t)bytes.len, &error);
    PyBuffer_Release(&bytes);
    return none_or_raise(status, &error);
}

static PyObject *builder_finish(builder_object *self, PyObject *Py_UNUSED(unused)) {
    nsv_error error;
    return none_or_raise(nsv_builder_finish(self->builder, &error), &error);
}

static PyMethodDef builder_methods[] = {
    {"link", METHOD(builder_link), METH_O, NULL},
    {"commit", METHOD(builder_commit), METH_VARARGS, NULL},
    {"add_optional", METHOD(builder_add_optional), METH_VARARGS, NULL},
    {"finish", METHOD(builder_finish), METH_NOARGS, NULL},
    {0}};

static PyType_Slot builder_slots[] = {{Py_tp_new, builder_new},
                                      {Py_tp_dealloc, builder_dealloc},
                                      {Py_tp_methods, builder_methods},
                                      {0}};

PyType_Spec builder_spec = {"nsvindex._core.Builder", sizeof(builder_object), 0, Py_TPFLAGS_DEFAULT,
                            builder_slots};
