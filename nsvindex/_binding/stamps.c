/* _core.same_stamps: os.stat would take most of the time of a question to a Series on a file. */
#include "binding.h"

#ifdef _WIN32
static bool has_stamp(const char *Py_UNUSED(path), const uint64_t *Py_UNUSED(stamp)) {
    return false;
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

static bool has_stamp(const char *path, const uint64_t *stamp) {
    struct stat status;
    return !stat(path, &status) && nanoseconds(status.st_ctim) == stamp[0] &&
           nanoseconds(status.st_mtim) == stamp[1] && (uint64_t)status.st_size == stamp[2] &&
           (uint64_t)status.st_ino == stamp[3];
}
#endif

PyObject *same_stamps(PyObject *Py_UNUSED(module), PyObject *packed) {
    char *next;
    Py_ssize_t size;
    if (PyBytes_AsStringAndSize(packed, &next, &size)) return NULL;
    uint64_t stamp[4];
    bool same = true;
    PyThreadState *thread = PyEval_SaveThread();
    for (const char *end = next + size; same && end - next > (ptrdiff_t)sizeof stamp;
         next += strlen(next) + 1) {
        memcpy(stamp, next, sizeof stamp);
        same = has_stamp(next += sizeof stamp, stamp);
    }
    PyEval_RestoreThread(thread);
    return PyBool_FromLong(same);
}
