/* _core.summarize_spans: the landmarks and steps of a batch of spans, for Python's builder. */
#include "binding.h"

#include "series/span_summary.h"

static bool take_elements(const Py_buffer *buffer, const char *type_name, int64_t count,
                          elements *result) {
    stored_type type;
    if (!nsvi_parse_type(type_name, strlen(type_name), &type) || !is_number_type(type.type))
        return false;
    *result = (elements){buffer->buf, (ptrdiff_t)type.width, type.type, false};
    return buffer->len / (Py_ssize_t)type.width >= count;
}

static bool summarize_all(span_rows *rows, const int64_t *edges, size_t count, int64_t length,
                          uint16_t *offsets, float *steps) {
    for (size_t span = 0; span < count; span++) {
        int64_t start = edges[span], stop = edges[span + 1];
        if (start < 0 || stop <= start || stop > length || stop - start > MAX_SPAN_LENGTH)
            return false;
        steps[span] = nsvi_summarize_span(rows, start, stop, offsets + LANDMARK_COUNT * span);
    }
    return true;
}

PyObject *summarize_spans(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer values, missing, times, edges, offsets, steps;
    const char *value_type, *time_type;
    int descending;
    if (!PyArg_ParseTuple(args, "y*sz*y*sy*pw*w*", &values, &value_type, &missing, &times,
                          &time_type, &edges, &descending, &offsets, &steps))
        return NULL;
    size_t count = (size_t)steps.len / sizeof(float);
    bool fits =
        (size_t)edges.len == 8 * (count + 1) && (size_t)offsets.len == 2 * LANDMARK_COUNT * count;
    int64_t length = fits ? ((const int64_t *)edges.buf)[count] : 0;
    span_rows rows = {.isa = nsvi_instruction_set(),
                      .missing = missing.buf,
                      .descending = descending,
                      .scratch = malloc(MAX_SPAN_LENGTH * sizeof *rows.scratch)};
    fits = fits && take_elements(&values, value_type, length, &rows.values) &&
           take_elements(&times, time_type, length, &rows.times) &&
           (!missing.buf || missing.len >= length);
    if (fits && rows.scratch) {
        PyThreadState *thread = PyEval_SaveThread();
        fits = summarize_all(&rows, edges.buf, count, length, offsets.buf, steps.buf);
        PyEval_RestoreThread(thread);
    }
    PyObject *result = !rows.scratch ? PyErr_NoMemory()
                       : fits ? Py_NewRef(Py_None)
                              : raise_status(NSV_ERROR_ARGUMENT, "the spans do not fit the arrays");
    free(rows.scratch);
    Py_buffer *buffers[] = {&values, &missing, &times, &edges, &offsets, &steps};
    for (size_t i = 0; i < sizeof buffers / sizeof *buffers; i++) PyBuffer_Release(buffers[i]);
    return result;
}
