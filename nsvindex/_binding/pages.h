/* All that the binding needs of the operating system: a file's pages in memory. */
#ifndef NSV_PAGES_H
#define NSV_PAGES_H

#include "binding.h"

typedef enum { USE_IN_ORDER, USE_AT_RANDOM, USE_SOON } page_use;

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <io.h>
#include <windows.h>

/* Where a view may start. */
static size_t page_size(void) {
    SYSTEM_INFO system;
    GetSystemInfo(&system);
    return system.dwAllocationGranularity;
}

/* No handle stays open, so the file can still be renamed. */
static void *map_pages(int descriptor, uint64_t offset, size_t size) {
    HANDLE file = (HANDLE)_get_osfhandle(descriptor);
    HANDLE section = CreateFileMappingW(file, NULL, PAGE_READONLY, 0, 0, NULL);
    if (!section) return PyErr_SetFromWindowsErr(0);
    void *pages = MapViewOfFile(section, FILE_MAP_READ, (DWORD)(offset >> 32), (DWORD)offset, size);
    if (!pages) PyErr_SetFromWindowsErr(0);
    CloseHandle(section);
    return pages;
}

static void unmap_pages(void *pages, size_t Py_UNUSED(size)) { UnmapViewOfFile(pages); }

/* Windows does not count the faults that waited for a disk, so pages are read as touched. */
long major_faults(void) { return 0; }
static void advise(void *Py_UNUSED(pages), size_t Py_UNUSED(size), page_use Py_UNUSED(use)) {}
#else
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

static size_t page_size(void) { return (size_t)sysconf(_SC_PAGESIZE); }

/* Returns NULL with an exception set if it fails. */
static void *map_pages(int descriptor, uint64_t offset, size_t size) {
    void *pages = mmap(NULL, size, PROT_READ, MAP_SHARED, descriptor, (off_t)offset);
    return pages == MAP_FAILED ? PyErr_SetFromErrno(PyExc_OSError) : pages;
}

static void unmap_pages(void *pages, size_t size) { munmap(pages, size); }

#ifndef RUSAGE_THREAD
#define RUSAGE_THREAD RUSAGE_SELF
#endif

long major_faults(void) {
    struct rusage usage;
    return getrusage(RUSAGE_THREAD, &usage) ? 0 : usage.ru_majflt;
}

static void advise(void *pages, size_t size, page_use use) {
    static const int advice[] = {POSIX_MADV_NORMAL, POSIX_MADV_RANDOM, POSIX_MADV_WILLNEED};
    posix_madvise(pages, size, advice[use]);
}
#endif

#endif
