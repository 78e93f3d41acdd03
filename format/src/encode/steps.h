/* What the builder makes of values, whatever their type, and the encoder makes chunks of. */
#ifndef NSV_STEPS_H
#define NSV_STEPS_H

#include "../base/block_layout.h"
#include "../base/crc32c.h"

/* On each side a present element has a code: twice its pops, plus one if it popped and is blue.
 * From MANY_POPS on, the code saturates and the number is in `many_pops`. */
#define MANY_POPS 127
#define REPEAT_CODE 3

/* The byte arrays are read a vector at a time, up to this far past their use. */
#define STEPS_SLACK 128

typedef struct {
    /* For each position, 1 if it is missing; NULL if none is. */
    uint8_t *missing;
    /* For each side of the index, and each present element. */
    uint8_t *codes[2];
    uint64_t *many_pops[2];
} step_arrays;

INLINE uint64_t pops_at(const uint8_t *codes, const uint64_t *many_pops, size_t i) {
    return LIKELY(codes[i] < 2 * MANY_POPS) ? codes[i] / 2u : many_pops[i];
}

INLINE void set_step(uint8_t *codes, uint64_t *many_pops, size_t i, uint64_t pops, bool blue) {
    if (UNLIKELY(pops >= MANY_POPS)) many_pops[i] = pops;
    codes[i] = (uint8_t)(2 * min64(pops, MANY_POPS) + blue);
}

/* One side of a block's present elements. */
typedef struct {
    const uint8_t *codes;
    const uint64_t *many_pops;
    uint32_t count;
} side_steps;

/* A chunk is encoded without knowing the depth before it, as if that were this. */
#define ASSUMED_DEPTH ((uint64_t)1 << 56)

/* What the directory needs of a chunk. Positions count from the chunk's start. */
typedef struct {
    summary sides[2];
    uint64_t last_depths[2];
    uint32_t size, crc, length, present;
} chunk_record;

/* Encodes the `length` positions at the front of `steps` as chunk `number`, and moves `steps`
 * past them. `out` has room for max_chunk_size + READ_SLACK bytes. */
NSV_INTERNAL void nsvi_encode_chunk(instruction_set isa, layout shape, step_arrays *steps,
                                    uint32_t length, uint64_t number, uint8_t *out,
                                    chunk_record *record);

#endif
