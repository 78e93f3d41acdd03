/* _core.stamp and _core.same_stamps. os.stat would take most of the time of a question to a Series
 * on a file, and of opening a store with many files. Windows has to use it. */
#include "binding.h"

#include <errno.h>

/* When a file's status and its contents last changed, its size and its inode. */
typedef struct {
    uint64_t changed, modified, size, inode;
} file_stamp;

#ifdef _WIN32
static int read_stamp(const char *Py_UNUSED(path), file_stamp *Py_UNUSED(stamp),
                      bool *Py_UNUSED(is_folder)) {
    return ENOSYS;
}
#else
#include <sys/stat.h>

#ifdef __APPLE__
#define st_ctim st_ctimespec
#define st_mtim st_mtimespec
#endif

static uint64_t nanoseconds(struct timespec time) {
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

/* Returns an errno. */
static int read_stamp(const char *path, file_stamp *stamp, bool *is_folder) {
    struct stat status;
    if (stat(path, &status)) return errno;
    *stamp = (file_stamp){nanoseconds(status.st_ctim), nanoseconds(status.st_mtim),
                          (uint64_t)status.st_size, (uint64_t)status.st_ino};
    *is_folder = S_ISDIR(status.st_mode);
    return 0;
}
#endif

PyObject *stamp_of_path(PyObject *Py_UNUSED(module), PyObject *path) {
    PyObject *encoded;
    if (!PyUnicode_FSConverter(path, &encoded)) return NULL;
    const char *name = PyBytes_AsString(encoded);
    file_stamp stamp;
    bool is_folder;
    PyThreadState *thread = PyEval_SaveThread();
    int failure = read_stamp(name, &stamp, &is_folder);
    PyEval_RestoreThread(thread);
    Py_DECREF(encoded);
    if (failure) return Py_NewRef(Py_None);
    return Py_BuildValue("LLKKO", (long long)stamp.changed, (long long)stamp.modified,
                         (unsigned long long)stamp.size, (unsigned long long)stamp.inode,
                         is_folder ? Py_True : Py_False);
}

PyObject *same_stamps(PyObject *Py_UNUSED(module), PyObject *packed) {
    char *next;
    Py_ssize_t size;
    if (PyBytes_AsStringAndSize(packed, &next, &size)) return NULL;
    file_stamp stamp;
    bool same = true, is_folder;
    PyThreadState *thread = PyEval_SaveThread();
    for (const char *end = next + size; same && end - next > (ptrdiff_t)sizeof stamp;
         next += sizeof stamp + strlen(next + sizeof stamp) + 1)
        same = !read_stamp(next + sizeof stamp, &stamp, &is_folder) &&
               !memcmp(next, &stamp, sizeof stamp);
    PyEval_RestoreThread(thread);
    return PyBool_FromLong(same);
}
