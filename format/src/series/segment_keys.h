/* The keys of a panel's segments. */
#ifndef NSV_SEGMENT_KEYS_H
#define NSV_SEGMENT_KEYS_H

#include "question.h"

/* One column of the key of a segment that exists, as nsv_series_key gives it. */
NSV_INTERNAL nsv_key nsvi_read_key(question *q, int64_t segment, size_t column, char *buffer,
                                   size_t capacity);

/* Negative, 0 or positive, as the segment's key is below, equal to or above `key`. */
NSV_INTERNAL int nsvi_compare_key(question *q, int64_t segment, const nsv_key *key);

/* The segment at this place in the order of the keys. */
NSV_INTERNAL int64_t nsvi_segment_in_order(question *q, int64_t place);

INLINE int compare_integers(int64_t a, int64_t b) { return (a > b) - (a < b); }

#endif
