/* What the queries can ask of one block. See block_queries.c. */
#ifndef NSV_BLOCK_DECODER_H
#define NSV_BLOCK_DECODER_H

#include "../base/block_layout.h"

/* Ranges of up to this length are the quickest: their keys fit one AVX2 register. */
#define BRIEF_LENGTH 32

/* A search for keys below `limit`. It is over, at `position`, once no more are `wanted`. */
typedef struct {
    uint64_t limit, wanted, position;
} key_search;

/* Meets positions [from, stop), whose keys are all below the limit. */
INLINE void meet_run(key_search *search, uint32_t from, uint32_t stop) {
    uint64_t met = min64(search->wanted, stop - min32(from, stop));
    search->wanted -= met;
    search->position = from + met - 1;
}

/* What the extreme of a range will be compared with, which may spare some of the work. */
typedef struct {
    /* If even a red key of its depth is above this, any result that is no less deep will do. */
    uint64_t bound;
    /* Only against something on its left does its color matter. Otherwise that may be wrong. */
    bool on_left;
} rivalry;

#define NO_RIVALS ((rivalry){EMPTY_KEY, false})

typedef struct {
    bool (*extreme)(const block_view *, uint32_t from, uint32_t stop, rivalry, extreme *);
    bool (*forward)(const block_view *, uint32_t from, uint32_t stop, key_search *);
    /* As `forward`, where the limit is one above a tie's key and no element is less deep. */
    bool (*ties)(const block_view *, uint32_t from, uint32_t stop, key_search *);
    bool (*backward)(const block_view *, uint32_t from, uint32_t stop, key_search *);
    bool (*near_neighbor)(const block_view *, nsv_search, uint32_t position, key_search *);
    bool (*keys)(const block_view *, uint32_t from, uint32_t stop, uint64_t *);
} block_decoder;

NSV_INTERNAL const block_decoder *nsvi_block_decoder(instruction_set isa);

#endif
