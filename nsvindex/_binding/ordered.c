/* _core.count_below: a Series' rolling windows look up every time in the times themselves. */
#include "binding.h"

/* Both are in order, so one walk serves all keys. The sum keeps the short steps free of branches.
 */
#define WALK(type, below)                                                                          \
    for (Py_ssize_t key = 0, at = 0; key < key_count; counts[key++] = at) {                        \
        type limit = ((const type *)keys)[key];                                                    \
        const type *items = ordered;                                                               \
        int passed = 4;                                                                            \
        while (passed == 4 && at + 4 <= length) {                                                  \
            passed = (items[at] below limit) + (items[at + 1] below limit) +                       \
                     (items[at + 2] below limit) + (items[at + 3] below limit);                    \
            at += passed;                                                                          \
        }                                                                                          \
        while (passed == 4 && at < length && items[at] below limit) at++;                          \
    }

static void walk(const void *ordered, Py_ssize_t length, const void *keys, Py_ssize_t key_count,
                 bool floats, bool or_equal, int64_t *counts) {
    if (floats && or_equal) WALK(double, <=)
    if (floats && !or_equal) WALK(double, <)
    if (!floats && or_equal) WALK(int64_t, <=)
    if (!floats && !or_equal) WALK(int64_t, <)
}

PyObject *count_below(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer ordered, keys, counts;
    int floats, or_equal;
    if (!PyArg_ParseTuple(args, "y*y*ppw*", &ordered, &keys, &floats, &or_equal, &counts))
        return NULL;
    bool fits = keys.len == counts.len;
    PyThreadState *thread = PyEval_SaveThread();
    if (fits)
        walk(ordered.buf, ordered.len / 8, keys.buf, keys.len / 8, floats, or_equal, counts.buf);
    PyEval_RestoreThread(thread);
    PyBuffer_Release(&ordered);
    PyBuffer_Release(&keys);
    PyBuffer_Release(&counts);
    return fits ? Py_NewRef(Py_None)
                : raise_status(NSV_ERROR_ARGUMENT, "the arrays differ in size");
}
