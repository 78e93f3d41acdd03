#include "reader.h"

#include "build/part.h"

static PyObject *format_error, *changed_error;
PyTypeObject *reader_type;

PyObject *raise_status(nsv_status status, const char *message) {
    if (PyErr_Occurred()) return NULL;
    if (status == NSV_ERROR_CHANGED)
        message = "the data has changed since it was indexed: call refresh()";
    PyObject *type = status == NSV_ERROR_CHANGED     ? changed_error
                     : status == NSV_ERROR_POSITION  ? PyExc_IndexError
                     : status == NSV_ERROR_MEMORY    ? PyExc_MemoryError
                     : status == NSV_ERROR_IO        ? PyExc_OSError
                     : status >= NSV_ERROR_NOT_INDEX ? format_error
                                                     : PyExc_ValueError;
    PyErr_SetString(type, message);
    return status == NSV_ERROR_NOT_INDEX ? with_field("_foreign", true) : NULL;
}

PyObject *with_field(const char *name, size_t value) {
    PyObject *type, *error, *traceback;
    PyErr_Fetch(&type, &error, &traceback);
    PyErr_NormalizeException(&type, &error, &traceback);
    PyObject *number = PyLong_FromSize_t(value);
    if (number) PyObject_SetAttrString(error, name, number);
    Py_XDECREF(number);
    PyErr_Restore(type, error, traceback);
    return NULL;
}

void free_instance(PyObject *self) {
    PyTypeObject *type = Py_TYPE(self);
    ((freefunc)PyType_GetSlot(type, Py_tp_free))(self);
    Py_DECREF(type);
}

int call_read(void *function, uint64_t offset, size_t size, void *bytes) {
    PyGILState_STATE gil = PyGILState_Ensure();
    PyObject *result =
        PyObject_CallFunction(function, "Kn", (unsigned long long)offset, (Py_ssize_t)size);
    bool whole = result && PyBytes_Check(result) && (size_t)PyBytes_Size(result) == size;
    if (whole) memcpy(bytes, PyBytes_AsString(result), size);
    Py_XDECREF(result);
    PyGILState_Release(gil);
    return !whole;
}

int check_signals(void *Py_UNUSED(unused)) {
    PyGILState_STATE gil = PyGILState_Ensure();
    int failed = PyErr_CheckSignals();
    PyGILState_Release(gil);
    return failed;
}

PyObject *name_of_path(instruction_set isa) {
    static const char *const names[] = {"portable", "avx2", "avx512"};
    return PyUnicode_FromString(names[isa]);
}

static PyObject *cpu_path(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(unused)) {
    return name_of_path(nsvi_instruction_set());
}

static PyObject *crc32c(PyObject *Py_UNUSED(module), PyObject *args) {
    unsigned seed;
    Py_buffer bytes;
    if (!PyArg_ParseTuple(args, "Iy*", &seed, &bytes)) return NULL;
    uint32_t crc = nsvi_crc32c(nsvi_instruction_set(), seed, bytes.buf, (size_t)bytes.len);
    PyBuffer_Release(&bytes);
    return PyLong_FromUnsignedLong(crc);
}

static PyMethodDef functions[] = {{"same_stamps", same_stamps, METH_O, NULL},
                                  {"stamp", stamp_of_path, METH_O, NULL},
                                  {"crc32c", crc32c, METH_VARARGS, NULL},
                                  {"cpu_path", cpu_path, METH_NOARGS, NULL},
                                  {"make_shortcut", make_shortcut, METH_VARARGS, NULL},
                                  {"scatter", scatter, METH_VARARGS, NULL},
                                  {"split_cells", split_cells, METH_VARARGS, NULL},
                                  {"summarize_spans", summarize_spans, METH_VARARGS, NULL},
                                  {0}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "nsvindex._core", .m_size = -1,
                                 .m_methods = functions};

static PyTypeObject *add_type(PyObject *module, PyType_Spec *spec) {
    PyTypeObject *type = (PyTypeObject *)PyType_FromSpec(spec);
    return type && !PyModule_AddType(module, type) ? type : NULL;
}

#define SAME_NAME(name) {#name, name}

static int add_constants(PyObject *module) {
    static const struct {
        const char *name;
        long value;
    } constants[] = {{"DEFAULT_BLOCK_SIZE", 1 << DEFAULT_BLOCK_LOG},
                     {"FAST_BLOCK_SIZE", 1 << FAST_BLOCK_LOG},
                     {"FORMAT_VERSION", NSV_FORMAT_VERSION},
                     {"MIN", NSV_MIN},
                     {"MAX", NSV_MAX},
                     SAME_NAME(PART_LENGTH),
                     SAME_NAME(CHUNK_BLOCKS),
                     SAME_NAME(MAX_BLOCK_SIZE),
                     SAME_NAME(MAX_METADATA_SIZE),
                     SAME_NAME(HEADER_SIZE),
                     SAME_NAME(FOOTER_SIZE),
                     SAME_NAME(NEXT),
                     SAME_NAME(PREV),
                     SAME_NAME(EXTREME),
                     SAME_NAME(COUNT),
                     SAME_NAME(FIRST_PRESENT),
                     SAME_NAME(LAST_PRESENT),
                     SAME_NAME(BASES)};
    for (size_t i = 0; i < sizeof constants / sizeof *constants; i++)
        if (PyModule_AddIntConstant(module, constants[i].name, constants[i].value)) return -1;
    return 0;
}

PyMODINIT_FUNC PyInit__core(void) {
    PyObject *module = PyModule_Create(&definition);
    if (!module) return NULL;
    format_error = PyErr_NewExceptionWithDoc(
        "nsvindex.FormatError",
        "The bytes are not an index, or are truncated, damaged or too new.\n\n"
        "It is a ValueError. Any query may raise it, as a part is checked when it is first "
        "read.\n\n"
        "Examples\n--------\n"
        ">>> import nsvindex\n"
        ">>> nsvindex.open(bytes(nsvindex.build([5, 4, 6]))[:-1])\n"
        "Traceback (most recent call last):\n"
        "nsvindex.FormatError: ...",
        PyExc_ValueError, NULL);
    changed_error = PyErr_NewException("nsvindex._core.ChangedError", PyExc_ValueError, NULL);
    if (PyModule_AddObjectRef(module, "FormatError", format_error) ||
        PyModule_AddObjectRef(module, "ChangedError", changed_error) ||
        !(reader_type = add_type(module, &reader_spec)) || !add_type(module, &mapping_spec) ||
        !add_type(module, &series_spec) || !add_type(module, &part_spec) ||
        !add_type(module, &builder_spec) || add_constants(module))
        Py_CLEAR(module);
    return module;
}
