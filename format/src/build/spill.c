#include "spill.h"

#include <limits.h>
#include <stdio.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#include <share.h>
#include <sys/stat.h>

/* The tmpfile of msvcrt.dll needs the right to write to the root of the drive. */
static FILE *new_file(void) {
    int flags = _O_CREAT | _O_EXCL | _O_RDWR | _O_BINARY | _O_TEMPORARY | _O_NOINHERIT;
    int descriptor = -1;
    /* Another builder may take a name first. */
    for (int tries = 0; descriptor < 0 && tries < 100; tries++) {
        wchar_t *name = _wtempnam(NULL, L"nsvindex-");
        if (name) _wsopen_s(&descriptor, name, flags, _SH_DENYRW, _S_IREAD | _S_IWRITE);
        free(name);
    }
    FILE *file = descriptor < 0 ? NULL : _fdopen(descriptor, "w+b");
    if (!file && descriptor >= 0) _close(descriptor);
    return file;
}

/* A long has 32 bits there. */
static bool seek_file(FILE *file, uint64_t offset) {
    return file && !_fseeki64(file, (int64_t)offset, SEEK_SET);
}
#else
static FILE *new_file(void) { return tmpfile(); }

static bool seek_file(FILE *file, uint64_t offset) {
    return file && offset <= LONG_MAX && !fseek(file, (long)offset, SEEK_SET);
}
#endif

static int write_file(void *context, uint64_t offset, size_t size, const void *bytes) {
    void **file = context;
    if (!*file) *file = new_file();
    return !seek_file(*file, offset) || fwrite(bytes, 1, size, *file) != size || fflush(*file);
}

static int read_file(void *context, uint64_t offset, size_t size, void *bytes) {
    void **file = context;
    return !seek_file(*file, offset) || fread(bytes, 1, size, *file) != size;
}

scratch_space nsvi_temporary_file(void **file) {
    return (scratch_space){write_file, read_file, file};
}

void nsvi_close_temporary_file(void *file) {
    if (file) fclose(file);
}

static uint64_t segment_offset(const spill *stack, uint64_t segment) {
    return (segment * SPILL_COUNT + stack->turn) * SEGMENT_SIZE;
}

static bool store_segments(spill *stack) {
    for (size_t done = 0; done < stack->size; done += SEGMENT_SIZE)
        if (stack->scratch->write(stack->scratch->context,
                                  segment_offset(stack, stack->stored_segments++), SEGMENT_SIZE,
                                  stack->bytes + done))
            return false;
    stack->size = 0;
    return true;
}

nsv_status nsvi_spill_push(spill *stack, const void *bytes, size_t size, nsv_error *error) {
    if (!stack->bytes && !(stack->bytes = malloc(2 * SEGMENT_SIZE))) return out_of_memory(error);
    for (size_t done = 0, taken; done < size; done += taken) {
        if (stack->size == 2 * SEGMENT_SIZE && !store_segments(stack))
            return nsvi_fail(error, NSV_ERROR_IO, "cannot write the builder's temporary file");
        taken = (size_t)min64(size - done, 2 * SEGMENT_SIZE - stack->size);
        memcpy(stack->bytes + stack->size, (const uint8_t *)bytes + done, taken);
        stack->size += taken;
    }
    return NSV_OK;
}

nsv_status nsvi_spill_read(const spill *stack, uint64_t offset, size_t size, void *bytes,
                           nsv_error *error) {
    uint64_t stored = stack->stored_segments * SEGMENT_SIZE;
    uint8_t *next = bytes;
    while (size && offset < stored) {
        size_t taken = (size_t)min64(size, SEGMENT_SIZE - offset % SEGMENT_SIZE);
        if (stack->scratch->read(
                stack->scratch->context,
                segment_offset(stack, offset / SEGMENT_SIZE) + offset % SEGMENT_SIZE, taken, next))
            return nsvi_fail(error, NSV_ERROR_IO, "cannot read the builder's temporary file");
        next += taken;
        offset += taken;
        size -= taken;
    }
    if (size) memcpy(next, stack->bytes + (offset - stored), size);
    return NSV_OK;
}

nsv_status nsvi_spill_pop(spill *stack, void *bytes, size_t size, nsv_error *error) {
    for (size_t taken; size; size -= taken) {
        if (!stack->size) {
            nsv_status status = nsvi_spill_read(stack, (stack->stored_segments - 1) * SEGMENT_SIZE,
                                                SEGMENT_SIZE, stack->bytes, error);
            if (status) return status;
            stack->stored_segments--;
            stack->size = SEGMENT_SIZE;
        }
        taken = (size_t)min64(size, stack->size);
        stack->size -= taken;
        memcpy((uint8_t *)bytes + size - taken, stack->bytes + stack->size, taken);
    }
    return NSV_OK;
}
