/* nsvindex._core, the private binding. _core.pyi describes it; the Python package checks the
 * user's arguments before they get here. */
#ifndef NSV_BINDING_H
#define NSV_BINDING_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "base/cpu_paths.h"

extern PyType_Spec mapping_spec, reader_spec, series_spec, part_spec, builder_spec;
extern PyTypeObject *reader_type;

PyObject *make_shortcut(PyObject *module, PyObject *args);

bool is_mapping(PyObject *object);

/* Asks the disk for these bytes of a Mapping, and does not wait for them. */
void start_reading_pages(const uint8_t *bytes, size_t size);

/* How often this thread, or where that is not counted the process, has waited for a page. */
long major_faults(void);

/* Raises the exception for `status`, unless a callback has raised its own. Returns NULL. */
PyObject *raise_status(nsv_status status, const char *message);

/* Gives the exception that is set an attribute. Returns NULL. */
PyObject *with_field(const char *name, size_t value);

static inline PyObject *none_or_raise(nsv_status status, const nsv_error *error) {
    return status ? raise_status(status, error->message) : Py_NewRef(Py_None);
}

PyObject *name_of_path(instruction_set isa);
void free_instance(PyObject *self);

/* Both take the GIL, and return 0 or leave an exception set. The first calls
 * `function(offset, size)` for exactly `size` bytes. */
int call_read(void *function, uint64_t offset, size_t size, void *bytes);
int check_signals(void *unused);

PyObject *stamp_of_path(PyObject *module, PyObject *path);
PyObject *same_stamps(PyObject *module, PyObject *packed);
PyObject *split_cells(PyObject *module, PyObject *args);
PyObject *summarize_spans(PyObject *module, PyObject *args);

PyObject *scatter(PyObject *module, PyObject *args);

#define METHOD(function) ((PyCFunction)(void (*)(void))(function))

#endif
