/* _core.scatter: the last pass of a counting sort, which groups a panel's rows by key. */
#include "binding.h"

/* With many keys, each one's next place has left the cache. It is asked for so many rows ahead. */
#define ROWS_AHEAD 16

INLINE bool scatter_elements(const uint32_t *codes, size_t count, uint64_t *places, size_t keys,
                             const uint8_t *from, uint8_t *to, size_t width) {
    for (size_t i = 0; i < count; i++) {
        if (i + ROWS_AHEAD < count && codes[i + ROWS_AHEAD] < keys &&
            places[codes[i + ROWS_AHEAD]] < count)
            PREFETCH(to + places[codes[i + ROWS_AHEAD]] * width);
        if (codes[i] >= keys || places[codes[i]] >= count) return false;
        memcpy(to + places[codes[i]]++ * width, from + i * width, width);
    }
    return true;
}

PyObject *scatter(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer codes, places, from, to;
    if (!PyArg_ParseTuple(args, "y*w*y*w*", &codes, &places, &from, &to)) return NULL;
    size_t count = (size_t)codes.len / 4, keys = (size_t)places.len / 8;
    size_t width = count ? (size_t)from.len / count : 0;
    bool fits = from.len == to.len && (size_t)from.len == count * width;
    PyThreadState *thread = PyEval_SaveThread();
    if (fits && width == 8)
        fits = scatter_elements(codes.buf, count, places.buf, keys, from.buf, to.buf, 8);
    else if (fits && width == 4)
        fits = scatter_elements(codes.buf, count, places.buf, keys, from.buf, to.buf, 4);
    else if (fits)
        fits = scatter_elements(codes.buf, count, places.buf, keys, from.buf, to.buf, width);
    PyEval_RestoreThread(thread);
    Py_buffer *buffers[] = {&codes, &places, &from, &to};
    for (size_t i = 0; i < sizeof buffers / sizeof *buffers; i++) PyBuffer_Release(buffers[i]);
    return fits ? Py_NewRef(Py_None)
                : raise_status(NSV_ERROR_ARGUMENT, "the codes do not fit the arrays");
}
