/* A run of whole chunks, which is scanned and encoded without the rest of the array.
 *
 * Parts meet only in their records, which pop what earlier parts left on the stacks, and in the
 * stacks that they leave. So threads or machines can scan parts at once, link them in order, and
 * encode them at once again.
 *
 * Values are compared as their *ranks*: signed integers in the same order, inverted on the max
 * side so that both sides look for minima. */
#ifndef NSV_PART_H
#define NSV_PART_H

#include "../encode/steps.h"

/* How far back an element is compared by vector instructions, not through a stack. On random
 * input about 2 in this many elements still need the stack. At most 16. */
#define REACH 16
/* Values are scanned in strips that stay in the first-level cache. */
#define STRIP_LENGTH 1024
#define STRIP_HISTORY 32
#define STRIP_ROOM (STRIP_HISTORY + STRIP_LENGTH + 64)

/* Entries are popped this many at a time, so a stack has as many more below its bottom. */
#define STACK_MARGIN 4

typedef struct {
    int64_t *stack;
    size_t height;
    /* The elements that are smaller than all before them in the part: which of the present ones
     * they are, and their ranks. */
    uint32_t *record_indices;
    int64_t *record_ranks;
    size_t record_count;
} part_side;

typedef struct {
    instruction_set isa;
    nsv_type type;
    nsv_side built_sides;
    layout shape;
    uint32_t capacity, length;
    /* The present elements that were scanned, and those that wait in the strip. */
    uint32_t scanned, waiting;
    /* How many of the latest strips had to be compared in 64 bits. */
    uint32_t wide_strips;

    uint8_t *missing_room;
    step_arrays steps;
    part_side sides[2];
    union {
        int32_t narrow[STRIP_ROOM];
        int64_t wide[STRIP_ROOM];
    } strip;

    uint8_t *encoded;
    size_t encoded_size, encoded_room;
    chunk_record *chunks;
    size_t chunk_count;
} array_part;

/* The most elements of a part that a builder makes for itself. Parts of this length stay near
 * the second-level cache, yet are worth handing to a thread. It is a multiple of every chunk. */
#define PART_LENGTH ((uint32_t)1 << 18)

INLINE size_t size_of_type(nsv_type type) {
    return (size_t)1 << (type >= NSV_FLOAT32 ? type - NSV_FLOAT32 + 2 : type % 4);
}

INLINE bool has_wide_ranks(nsv_type type) { return size_of_type(type) == 8; }

INLINE bool is_max_side(const array_part *part, unsigned slot) {
    return slot || part->built_sides == NSV_MAX;
}

NSV_INTERNAL nsv_status nsvi_part_new(nsv_type type, nsv_side sides, uint32_t block_size, bool fast,
                                      uint32_t capacity, array_part **part, nsv_error *error);
NSV_INTERNAL void nsvi_part_free(array_part *part);

/* The life of a part, in order. `count` must fit what is left of its capacity. */
NSV_INTERNAL void nsvi_part_reset(array_part *part);
NSV_INTERNAL void nsvi_part_add(array_part *part, const void *values, const uint8_t *missing,
                                uint32_t count);
NSV_INTERNAL void nsvi_part_close(array_part *part);
NSV_INTERNAL nsv_status nsvi_part_encode(array_part *part, uint64_t first_chunk, nsv_error *error);

/* Between closing and encoding: a record also pops `pops` entries of earlier parts, and is blue
 * if the last of them equals it. The first element of an array pops its own copy this way. */
INLINE void add_earlier_pops(array_part *part, unsigned slot, size_t record, uint64_t pops,
                             bool blue) {
    uint8_t *codes = part->steps.codes[slot];
    uint64_t *many_pops = part->steps.many_pops[slot];
    size_t i = part->sides[slot].record_indices[record];
    set_step(codes, many_pops, i, pops_at(codes, many_pops, i) + pops, blue && pops);
}

#endif
