/* Methods of Index for when a Python frame would cost more than the queries.
 *
 * Each stands in front of the Python method of its name. It answers single integers and short,
 * plain batches, and passes on any other call, so the Python method alone defines the rest. */
#include "reader.h"

/* Beside a longer batch, the Python method costs little. */
#define SHORT_BATCH 256

typedef struct {
    PyMethodDef definition;
    int op;
    nsv_side side;
    PyObject *method, *parameters[3], *reader_slot;
    descrgetfunc read_slot;
    Py_ssize_t parameter_count;
} shortcut;

#define SHORTCUT_COUNT 8
static shortcut shortcuts[SHORTCUT_COUNT];
static PyObject *array_type, *new_array, *int64_type, *numpy_true, *numpy_false;

static PyObject *pass_on(const shortcut *way, PyObject *self, PyObject *const *args,
                         Py_ssize_t count, PyObject *names) {
    PyObject *positional = PyTuple_New(1 + count), *keywords = PyDict_New(), *result = NULL;
    bool failed = !positional || !keywords;
    for (Py_ssize_t i = 0; !failed && i <= count; i++)
        failed = PyTuple_SetItem(positional, i, Py_NewRef(i ? args[i - 1] : self));
    for (Py_ssize_t i = 0; !failed && names && i < PyTuple_Size(names); i++)
        failed = PyDict_SetItem(keywords, PyTuple_GetItem(names, i), args[count + i]);
    if (!failed) result = PyObject_Call(way->method, positional, keywords);
    Py_XDECREF(positional);
    Py_XDECREF(keywords);
    return result;
}

/* Leaves NULL for what is not given. Names in a call are interned, like those of parameters. */
static bool bind_arguments(const shortcut *way, PyObject *const *args, Py_ssize_t count,
                           PyObject *names, PyObject *given[3]) {
    if (count > way->parameter_count) return false;
    for (Py_ssize_t i = 0; i < 3; i++) given[i] = i < count ? args[i] : NULL;
    for (Py_ssize_t i = 0; names && i < PyTuple_Size(names); i++) {
        PyObject *name = PyTuple_GetItem(names, i);
        Py_ssize_t place = count;
        while (place < way->parameter_count && way->parameters[place] != name) place++;
        if (place == way->parameter_count) return false;
        given[place] = args[count + i];
    }
    return true;
}

/* The `take_` functions set no exception: they return false, or 0, for what is not plain. */

static bool take_integer(PyObject *object, int64_t *value) {
    if (!PyLong_CheckExact(object) && (!PyIndex_Check(object) || PySequence_Check(object)))
        return false;
    *value = PyLong_AsLongLong(object);
    if (*value != -1 || !PyErr_Occurred()) return true;
    PyErr_Clear();
    return false;
}

static bool take_or_equal(PyObject *flag, int64_t *value) {
    *value = flag == Py_True || flag == numpy_true;
    if (*value || !flag || flag == Py_False || flag == numpy_false) return true;
    return PyLong_CheckExact(flag) && take_integer(flag, value) && (uint64_t)*value <= 1;
}

static size_t take_list(PyObject *list, int64_t *values) {
    Py_ssize_t count = PySequence_Size(list);
    for (Py_ssize_t i = 0; i < count && count <= SHORT_BATCH; i++) {
        PyObject *item = (PyList_CheckExact(list) ? PyList_GetItem : PyTuple_GetItem)(list, i);
        if (!PyLong_CheckExact(item) || !take_integer(item, values + i)) return 0;
    }
    return count <= SHORT_BATCH ? (size_t)count : 0;
}

static size_t take_array(PyObject *array, int64_t *values) {
    Py_buffer view;
    if (PyObject_GetBuffer(array, &view, PyBUF_RECORDS_RO)) {
        PyErr_Clear();
        return 0;
    }
    bool plain = view.ndim == 1 && view.shape[0] <= SHORT_BATCH && strchr("ilq", view.format[0]);
    Py_ssize_t count = plain ? view.shape[0] : 0;
    for (Py_ssize_t i = 0; i < count; i++) {
        const void *item = (const char *)view.buf + i * view.strides[0];
        values[i] = view.itemsize == 8 ? *(const int64_t *)item : *(const int32_t *)item;
    }
    PyBuffer_Release(&view);
    return (size_t)count;
}

/* Those that are given are not integers, and `integers` has the rest. NULL with no exception if
 * the call must be passed on. */
static PyObject *short_batch(reader *core, int op, nsv_side side, PyObject *const given[3],
                             const int64_t integers[3]) {
    int64_t columns[3][SHORT_BATCH], answers[SHORT_BATCH];
    size_t count = 0;
    for (int i = 0; i < 3; i++) {
        if (!given[i]) continue;
        size_t length = (PyObject *)Py_TYPE(given[i]) == array_type
                            ? take_array(given[i], columns[i])
                        : PyList_CheckExact(given[i]) || PyTuple_CheckExact(given[i])
                            ? take_list(given[i], columns[i])
                            : 0;
        if (!length || (count && length != count)) return NULL;
        count = length;
    }
    query_batch batch = {op, side, count, {NULL}, answers};
    int used = op < EXTREME ? 1 : given[2] || integers[2] != 1 ? 3 : 2;
    for (int i = 0; i < used; i++) {
        for (size_t k = 0; !given[i] && k < count; k++) columns[i][k] = integers[i];
        batch.arrays[i] = columns[i];
    }
    nsv_error error = {0};
    if (answer_many(core, batch, &(size_t){0}, &error)) return NULL;
    PyObject *array = PyObject_CallFunction(new_array, "nO", (Py_ssize_t)count, int64_type);
    Py_buffer view;
    if (array && PyObject_GetBuffer(array, &view, PyBUF_WRITABLE)) Py_CLEAR(array);
    if (!array) return NULL;
    memcpy(view.buf, answers, count * sizeof *answers);
    PyBuffer_Release(&view);
    return array;
}

/* NULL with no exception if the call must be passed on. */
static PyObject *answer_plain(const shortcut *way, reader *core, PyObject *given[3]) {
    int64_t integers[3] = {0, nsv_length(core->index), 1}, or_equal = 0;
    if (way->op < EXTREME) {
        if (!given[0] || !take_or_equal(given[1], &or_equal)) return NULL;
        given[1] = NULL;
    }
    if (given[1] == Py_None) given[1] = NULL;
    bool single = true;
    for (int i = 0; i < 3; i++) {
        if (given[i] && take_integer(given[i], integers + i)) given[i] = NULL;
        single &= !given[i];
    }
    int op = way->op + (int)or_equal;
    if (single) return answer_one(core, op, way->side, integers);
    return core->read ? NULL : short_batch(core, op, way->side, given, integers);
}

static PyObject *call_shortcut(const shortcut *way, PyObject *self, PyObject *const *args,
                               Py_ssize_t count, PyObject *names) {
    PyObject *given[3], *answer = NULL, *core = way->read_slot(way->reader_slot, self, NULL);
    if (!core) return NULL;
    if (Py_TYPE(core) == reader_type && bind_arguments(way, args, count, names, given))
        answer = answer_plain(way, (reader *)core, given);
    Py_DECREF(core);
    return answer || PyErr_Occurred() ? answer : pass_on(way, self, args, count, names);
}

/* A method written in C has no closure, so each needs a function of its own. */
#define FOR_EACH_SHORTCUT(f) f(0) f(1) f(2) f(3) f(4) f(5) f(6) f(7)
#define DEFINE_ENTRY(number)                                                                       \
    static PyObject *entry_##number(PyObject *self, PyObject *const *args, Py_ssize_t count,       \
                                    PyObject *names) {                                             \
        return call_shortcut(&shortcuts[number], self, args, count, names);                        \
    }
#define LIST_ENTRY(number) METHOD(entry_##number),
FOR_EACH_SHORTCUT(DEFINE_ENTRY)

static bool look_up_names(void) {
    PyObject *numpy = PyImport_ImportModule("numpy");
    bool found = numpy && (array_type = PyObject_GetAttrString(numpy, "ndarray")) &&
                 (new_array = PyObject_GetAttrString(numpy, "empty")) &&
                 (int64_type = PyObject_CallMethod(numpy, "dtype", "s", "int64")) &&
                 (numpy_true = PyObject_GetAttrString(numpy, "True_")) &&
                 (numpy_false = PyObject_GetAttrString(numpy, "False_"));
    Py_XDECREF(numpy);
    return found;
}

PyObject *make_shortcut(PyObject *Py_UNUSED(module), PyObject *args) {
    static const PyCFunction entries[SHORTCUT_COUNT] = {FOR_EACH_SHORTCUT(LIST_ENTRY)};
    PyObject *owner, *parameters;
    unsigned number;
    int side;
    shortcut way = {.definition.ml_flags = METH_FASTCALL | METH_KEYWORDS};
    if (!PyArg_ParseTuple(args, "IO!ssOO!ii", &number, &PyType_Type, &owner,
                          &way.definition.ml_name, &way.definition.ml_doc, &way.method,
                          &PyTuple_Type, &parameters, &way.op, &side) ||
        (!numpy_false && !look_up_names()))
        return NULL;
    if (!(way.reader_slot = PyObject_GetAttrString(owner, "_reader"))) return NULL;
    way.read_slot = (descrgetfunc)PyType_GetSlot(Py_TYPE(way.reader_slot), Py_tp_descr_get);
    way.parameter_count = PyTuple_Size(parameters);
    if (number >= SHORTCUT_COUNT || way.parameter_count > 3 || !way.read_slot)
        return raise_status(NSV_ERROR_ARGUMENT, "there is no such shortcut");
    for (Py_ssize_t i = 0; i < way.parameter_count; i++)
        way.parameters[i] = PyTuple_GetItem(parameters, i);
    way.side = (nsv_side)side;
    way.definition.ml_meth = entries[number];
    /* The shortcut points into its arguments for good. */
    Py_INCREF(args);
    shortcuts[number] = way;
    return PyDescr_NewMethod((PyTypeObject *)owner, &shortcuts[number].definition);
}
