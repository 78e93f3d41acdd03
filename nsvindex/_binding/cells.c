/* _core.split_cells: some columns of delimited lines, in a third of the time that Arrow takes. */
#include "binding.h"

#include "base/bits.h"

/* An Arrow array of strings in the making. Without `offsets`, the cells are dropped. */
typedef struct {
    int32_t *offsets;
    uint8_t *text;
    size_t size;
} column;

#define ONES UINT64_C(0x0101010101010101)

/* The lowest set bit lies in the first byte of `word` that equals `byte`. */
static uint64_t matches(uint64_t word, uint8_t byte) {
    word ^= ONES * byte;
    return (word - ONES) & ~word & ONES << 7;
}

/* Copies up to the next `stop`, quote or line end, which it returns. May write 8 bytes more. */
static const uint8_t *copy_run(const uint8_t *at, const uint8_t *end, uint8_t stop, column *to) {
    for (; end - at >= 8; at += 8, to->size += 8) {
        uint64_t word = load64(at);
        if (to->offsets) memcpy(to->text + to->size, at, 8);
        uint64_t found = matches(word, stop) | matches(word, '"') | matches(word, '\n');
        if (found) {
            unsigned length = lowest_bit(found) / 8;
            to->size += length;
            return at + length;
        }
    }
    for (; *at != stop && *at != '"' && *at != '\n'; at++, to->size++)
        if (to->offsets) to->text[to->size] = *at;
    return at;
}

/* Returns what follows the cell, or NULL if a quoted cell does not end on its line. */
static const uint8_t *copy_cell(const uint8_t *at, const uint8_t *end, uint8_t stop, column *to) {
    if (*at != '"') return copy_run(at, end, stop, to);
    for (;; to->size++) {
        at = copy_run(at + 1, end, '"', to);
        if (*at == '\n') return NULL;
        if (*++at != '"') return at;
        if (to->offsets) to->text[to->size] = '"';
    }
}

static bool split(const uint8_t *at, const uint8_t *end, uint8_t delimiter, Py_ssize_t rows,
                  column *columns, Py_ssize_t count) {
    for (Py_ssize_t row = 1; row <= rows; row++) {
        /* It may be a comment. */
        if (at == end || *at == '#' || *at == '`') return false;
        for (Py_ssize_t field = 0; field < count; field++) {
            column *to = &columns[field];
            at = copy_cell(at, end, delimiter, to);
            if (!at || *at++ != (field + 1 < count ? delimiter : '\n')) return false;
            if (to->offsets) to->offsets[row] = (int32_t)to->size;
        }
    }
    return at == end;
}

PyObject *split_cells(PyObject *Py_UNUSED(module), PyObject *args) {
    const uint8_t *data, *wanted;
    Py_ssize_t size, rows, count;
    char delimiter;
    if (!PyArg_ParseTuple(args, "y#ncy#", &data, &size, &rows, &delimiter, &wanted, &count))
        return NULL;
    if (!size || size > INT32_MAX || data[size - 1] != '\n' || rows < 0 || rows > size ||
        delimiter == '\n')
        Py_RETURN_NONE;
    column *columns = calloc((size_t)count + 1, sizeof *columns);
    bool has_room = columns;
    for (Py_ssize_t field = 0; has_room && field < count; field++)
        if (wanted[field])
            has_room = (columns[field].offsets = calloc((size_t)rows + 1, sizeof(int32_t))) &&
                       (columns[field].text = malloc((size_t)size + 8));
    PyThreadState *thread = PyEval_SaveThread();
    bool is_regular =
        has_room && split(data, data + size, (uint8_t)delimiter, rows, columns, count);
    PyEval_RestoreThread(thread);
    PyObject *result = is_regular ? PyDict_New() : has_room ? Py_NewRef(Py_None) : PyErr_NoMemory();
    for (Py_ssize_t field = 0; columns && field < count; field++) {
        column *one = &columns[field];
        if (is_regular && result && one->offsets) {
            PyObject *entry = Py_BuildValue("{n(y#y#)}", field, one->offsets, 4 * (rows + 1),
                                            one->text, (Py_ssize_t)one->size);
            if (!entry || PyDict_Update(result, entry)) Py_CLEAR(result);
            Py_XDECREF(entry);
        }
        free(one->offsets);
        free(one->text);
    }
    free(columns);
    return result;
}
