/* A stack of bytes whose older part leaves memory, for what grows with the array. */
#ifndef NSV_SPILL_H
#define NSV_SPILL_H

#include "../base/common.h"

/* Temporary storage. Both functions return 0 on success. Offsets are not used densely. */
typedef struct {
    int (*write)(void *context, uint64_t offset, size_t size, const void *bytes);
    int (*read)(void *context, uint64_t offset, size_t size, void *bytes);
    void *context;
} scratch_space;

/* A temporary file that is made when first written; `file` is where it is remembered. */
NSV_INTERNAL scratch_space nsvi_temporary_file(void **file);
NSV_INTERNAL void nsvi_close_temporary_file(void *file);

/* Up to two segments stay in memory, so that pushes and pops around a boundary do not thrash. */
#define SEGMENT_SIZE ((size_t)1 << 20)
/* The spills of a builder take turns in its scratch space, a segment each. */
#define SPILL_COUNT 3

typedef struct {
    const scratch_space *scratch;
    unsigned turn;
    uint64_t stored_segments;
    /* The top of the stack. */
    uint8_t *bytes;
    size_t size;
} spill;

NSV_INTERNAL nsv_status nsvi_spill_push(spill *stack, const void *bytes, size_t size,
                                        nsv_error *error);

NSV_INTERNAL nsv_status nsvi_spill_pop(spill *stack, void *bytes, size_t size, nsv_error *error);

NSV_INTERNAL nsv_status nsvi_spill_read(const spill *stack, uint64_t offset, size_t size,
                                        void *bytes, nsv_error *error);

#endif
