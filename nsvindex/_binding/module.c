#include "binding.h"

#include "base/cpu_paths.h"
#include "build/part.h"

static PyObject *format_error;

PyObject *raise_status(nsv_status status, const char *message) {
    if (PyErr_Occurred()) return NULL;
    PyObject *type = status == NSV_ERROR_POSITION    ? PyExc_IndexError
                     : status == NSV_ERROR_MEMORY    ? PyExc_MemoryError
                     : status == NSV_ERROR_IO        ? PyExc_OSError
                     : status >= NSV_ERROR_NOT_INDEX ? format_error
                                                     : PyExc_ValueError;
    PyErr_SetString(type, message);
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

static PyObject *cpu_path(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(unused)) {
    static const char *const names[] = {"portable", "avx2", "avx512"};
    return PyUnicode_FromString(names[nsvi_instruction_set()]);
}

static PyObject *crc32c(PyObject *Py_UNUSED(module), PyObject *args) {
    unsigned seed;
    Py_buffer bytes;
    if (!PyArg_ParseTuple(args, "Iy*", &seed, &bytes)) return NULL;
    uint32_t crc = nsvi_crc32c(nsvi_instruction_set(), seed, bytes.buf, (size_t)bytes.len);
    PyBuffer_Release(&bytes);
    return PyLong_FromUnsignedLong(crc);
}

static PyMethodDef functions[] = {
    {"crc32c", crc32c, METH_VARARGS, NULL}, {"cpu_path", cpu_path, METH_NOARGS, NULL}, {0}};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "nsvindex._core", .m_size = -1,
                                 .m_methods = functions};

static int add_type(PyObject *module, PyType_Spec *spec) {
    PyObject *type = PyType_FromSpec(spec);
    int failed = !type || PyModule_AddType(module, (PyTypeObject *)type);
    Py_XDECREF(type);
    return failed;
}

PyMODINIT_FUNC PyInit__core(void) {
    PyObject *module = PyModule_Create(&definition);
    if (!module) return NULL;
    format_error = PyErr_NewExceptionWithDoc(
        "nsvindex.FormatError", "The bytes are not an index, or are damaged or too new.",
        PyExc_ValueError, NULL);
    if (PyModule_AddObjectRef(module, "FormatError", format_error) ||
        add_type(module, &reader_spec) || add_type(module, &part_spec) ||
        add_type(module, &builder_spec) || PyModule_AddIntMacro(module, PART_LENGTH) ||
        PyModule_AddIntMacro(module, CHUNK_BLOCKS) ||
        PyModule_AddIntMacro(module, MAX_BLOCK_SIZE) ||
        PyModule_AddIntMacro(module, MAX_METADATA_SIZE) ||
        PyModule_AddIntConstant(module, "DEFAULT_BLOCK_SIZE", 1 << DEFAULT_BLOCK_LOG) ||
        PyModule_AddIntConstant(module, "FAST_BLOCK_SIZE", 1 << FAST_BLOCK_LOG) ||
        PyModule_AddIntConstant(module, "FORMAT_VERSION", NSV_FORMAT_VERSION))
        Py_CLEAR(module);
    return module;
}
