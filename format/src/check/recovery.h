/* What a build knew when it had written some chunks, found again in its index so that it can go on
 * from there. These serve the Python package and are not public. */
#ifndef NSV_RECOVERY_H
#define NSV_RECOVERY_H

#include "../encode/steps.h"

/* The records of `count` whole chunks from `first`, which exist, and whose bytes are checked.
 * `depths` are those of each side before them, and become those after them. */
NSV_INTERNAL nsv_status nsvi_recover_records(const nsv_index *index, uint64_t first, size_t count,
                                             uint64_t depths[2], chunk_record *records,
                                             nsv_error *error);

/* Replaces each depth by the position of that entry of the side's stack as it is before `stop`. */
NSV_INTERNAL nsv_status nsvi_recover_stack(const nsv_index *index, nsv_side side, uint64_t stop,
                                           size_t count, int64_t *depths, nsv_error *error);

#endif
