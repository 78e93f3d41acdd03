/* Going through a whole index, in a way that the caller can interrupt.
 * These serve nsv_verify and the Python package, and are not public. */
#ifndef NSV_CENSUS_H
#define NSV_CENSUS_H

#include "../read/checked_access.h"

INLINE void poll_interrupter(reading *in, interrupter interrupt, uint64_t chunk) {
    if (interrupt.poll && chunk % 256 == 255 && !in->status && interrupt.poll(interrupt.context))
        in->status = nsvi_fail(in->error, NSV_ERROR_IO, "interrupted");
}

NSV_INTERNAL nsv_status nsvi_verify(const nsv_index *index, interrupter interrupt,
                                    nsv_error *error);

enum { STREAM_M, STREAM_C, STREAM_U, STREAM_D, STREAM_E, STREAM_COLORS, STREAM_COUNT };
#define STREAM_NAMES {"M", "C", "U", "D", "E", "colors"}

/* The forms of a side: those of pops_form, and those of the sides of direct and of plain blocks. */
enum { FORM_DIRECT = FORM_FACTORED_TERNARY + 1, FORM_PLAIN, FORM_COUNT };
#define FORM_NAMES                                                                                 \
    {[FORM_UNARY] = "unary",     [FORM_SHIFTED] = "shifted",                                       \
     [FORM_TERNARY] = "ternary", [FORM_FACTORED_TERNARY] = "factored_ternary",                     \
     [FORM_DIRECT] = "direct",   [FORM_PLAIN] = "plain"}

typedef struct {
    uint64_t stream_bits[STREAM_COUNT], header_bits, table_bits, sides_by_form[2][FORM_COUNT];
} block_census;

/* Adds up blocks [start, stop), which exist. A chunk's table counts with its first block. */
NSV_INTERNAL nsv_status nsvi_take_census(const nsv_index *index, uint64_t start, uint64_t stop,
                                         interrupter interrupt, block_census *census,
                                         nsv_error *error);

/* The offset at which a chunk that exists ends. */
NSV_INTERNAL nsv_status nsvi_chunk_end(const nsv_index *index, uint64_t number, uint64_t *end,
                                       nsv_error *error);

/* Writes the key before a block that exists, as if blue, then the block's keys, and may overwrite
 * KEYS_SLACK more. The key before an empty block is unspecified. */
NSV_INTERNAL nsv_status nsvi_block_keys(const nsv_index *index, nsv_side side, uint64_t block,
                                        uint64_t *keys, nsv_error *error);

#endif
