/* _core.Mapping: part of a file in memory. Python's mmap would keep a descriptor for each. */
#include "pages.h"

typedef struct {
    PyObject_HEAD uint8_t *pages;
    /* The bytes start at `lead`, within the first page. */
    size_t lead, size;
} mapping;

static PyObject *mapping_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    int descriptor;
    unsigned long long offset;
    Py_ssize_t size;
    if (!PyArg_ParseTuple(args, "iKn", &descriptor, &offset, &size)) return NULL;
    mapping *self = (mapping *)PyType_GenericAlloc(type, 0);
    if (!self) return NULL;
    self->lead = (size_t)(offset % page_size());
    self->size = (size_t)size;
    self->pages = map_pages(descriptor, offset - self->lead, self->lead + self->size);
    if (!self->pages) Py_CLEAR(self);
    return (PyObject *)self;
}

bool is_mapping(PyObject *object) {
    return PyType_GetSlot(Py_TYPE(object), Py_tp_new) == (void *)mapping_new;
}

static void mapping_dealloc(mapping *self) {
    if (self->pages) unmap_pages(self->pages, self->lead + self->size);
    free_instance((PyObject *)self);
}

static int mapping_buffer(mapping *self, Py_buffer *view, int flags) {
    return PyBuffer_FillInfo(view, (PyObject *)self, self->pages + self->lead,
                             (Py_ssize_t)self->size, 1, flags);
}

static PyObject *mapping_read_ahead(mapping *self, PyObject *wanted) {
    advise(self->pages, self->lead + self->size, wanted == Py_True ? USE_IN_ORDER : USE_AT_RANDOM);
    Py_RETURN_NONE;
}

/* Linux starts no more than its read-ahead for one piece of advice, and this much by default. */
#define ADVISED_AT_ONCE ((size_t)128 << 10)

void start_reading_pages(const uint8_t *bytes, size_t size) {
    uintptr_t start = (uintptr_t)bytes, stop = start + size;
    for (start -= start % page_size(); start < stop; start += ADVISED_AT_ONCE)
        advise((void *)start, (size_t)min64(stop - start, ADVISED_AT_ONCE), USE_SOON);
}

static PyMethodDef methods[] = {{"read_ahead", METHOD(mapping_read_ahead), METH_O, NULL}, {0}};

static PyType_Slot slots[] = {{Py_tp_new, mapping_new},
                              {Py_tp_dealloc, mapping_dealloc},
                              {Py_tp_methods, methods},
                              {Py_bf_getbuffer, mapping_buffer},
                              {0}};

PyType_Spec mapping_spec = {"nsvindex._core.Mapping", sizeof(mapping), 0, Py_TPFLAGS_DEFAULT,
                            slots};
