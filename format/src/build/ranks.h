/* From values of any type to ranks: signed integers in the same order. */
#ifndef NSV_RANKS_H
#define NSV_RANKS_H

#include "part.h"

#define CONVERT_INTEGERS(value_type, rank_type, offset)                                            \
    for (size_t i = 0; i < count; i++) {                                                           \
        value_type value;                                                                          \
        memcpy(&value, values + i * sizeof value, sizeof value);                                   \
        ((rank_type *)ranks)[i] = (rank_type)(value ^ (offset));                                   \
    }                                                                                              \
    return false

/* A float is a sign and a magnitude that orders like an integer. Negating the magnitude makes
 * -0.0 equal 0.0, and leaves NaN beyond the infinities. */
#define CONVERT_FLOATS(rank_type, largest, infinity)                                               \
    {                                                                                              \
        rank_type headroom = 0;                                                                    \
        for (size_t i = 0; i < count; i++) {                                                       \
            rank_type bits;                                                                        \
            memcpy(&bits, values + i * sizeof bits, sizeof bits);                                  \
            rank_type magnitude = bits & (largest);                                                \
            headroom |= (infinity) - magnitude;                                                    \
            ((rank_type *)ranks)[i] = bits < 0 ? -magnitude : magnitude;                           \
        }                                                                                          \
        return headroom < 0;                                                                       \
    }

#define INFINITE_RANK_32 INT32_C(0x7F800000)
#define INFINITE_RANK_64 INT64_C(0x7FF0000000000000)

/* True if there was a NaN. */
INLINE bool convert_to_ranks(nsv_type type, const uint8_t *restrict values, size_t count,
                             void *restrict ranks) {
    switch (type) {
    case NSV_INT8:
        CONVERT_INTEGERS(int8_t, int32_t, 0);
    case NSV_INT16:
        CONVERT_INTEGERS(int16_t, int32_t, 0);
    case NSV_INT32:
        CONVERT_INTEGERS(int32_t, int32_t, 0);
    case NSV_INT64:
        CONVERT_INTEGERS(int64_t, int64_t, 0);
    case NSV_UINT8:
        CONVERT_INTEGERS(uint8_t, int32_t, 0);
    case NSV_UINT16:
        CONVERT_INTEGERS(uint16_t, int32_t, 0);
    case NSV_UINT32:
        CONVERT_INTEGERS(int32_t, int32_t, INT32_MIN);
    case NSV_UINT64:
        CONVERT_INTEGERS(int64_t, int64_t, INT64_MIN);
    case NSV_FLOAT32:
        CONVERT_FLOATS(int32_t, INT32_MAX, INFINITE_RANK_32)
    default:
        CONVERT_FLOATS(int64_t, INT64_MAX, INFINITE_RANK_64)
    }
}

INLINE bool is_nan_rank(nsv_type type, int64_t rank) {
    int64_t infinity = type == NSV_FLOAT32 ? INFINITE_RANK_32 : INFINITE_RANK_64;
    return (type >= NSV_FLOAT32) & ((rank > infinity) | (rank < -infinity));
}

INLINE int64_t rank_at(bool wide, const void *ranks, ptrdiff_t i) {
    return wide ? ((const int64_t *)ranks)[i] : ((const int32_t *)ranks)[i];
}

INLINE void set_rank(bool wide, void *ranks, ptrdiff_t i, int64_t rank) {
    if (wide)
        ((int64_t *)ranks)[i] = rank;
    else
        ((int32_t *)ranks)[i] = (int32_t)rank;
}

#endif
