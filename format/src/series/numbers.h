/* Times and values of any type as ranks: signed 64-bit integers in the same order. */
#ifndef NSV_NUMBERS_H
#define NSV_NUMBERS_H

#include "../base/cpu_paths.h"

#define SIGN_BIT ((uint64_t)1 << 63)
/* NaN lies beyond this and its negative. */
#define RANK_OF_INFINITY INT64_C(0x7FF0000000000000)

INLINE bool is_float_type(nsv_type type) { return type >= NSV_FLOAT32 && type <= NSV_FLOAT16; }
INLINE bool is_unsigned_type(nsv_type type) { return type >= NSV_UINT8 && type <= NSV_UINT64; }
INLINE bool is_number_type(nsv_type type) { return (unsigned)type <= NSV_FLOAT16; }

INLINE unsigned width_of(nsv_type type) {
    return type == NSV_FLOAT16   ? 2
           : type == NSV_FLOAT32 ? 4
           : type == NSV_FLOAT64 ? 8
                                 : 1u << type % 4;
}

INLINE double half_to_double(uint16_t half) {
    uint64_t exponent = half >> 10 & 31, fraction = half & 1023;
    nsv_number magnitude = {.u = (exponent == 31 ? 2047 : exponent + 1008) << 52 | fraction << 42};
    if (!exponent) magnitude.f = (double)fraction / (1 << 24);
    return half >> 15 ? -magnitude.f : magnitude.f;
}

#define LOAD_AS(stored_type, member, conversion)                                                   \
    {                                                                                              \
        stored_type stored;                                                                        \
        memcpy(&stored, bytes, sizeof stored);                                                     \
        return (nsv_number){.member = conversion(stored)};                                         \
    }

/* In the machine's byte order. */
INLINE nsv_number load_number(nsv_type type, const uint8_t *bytes) {
    if (LIKELY(type == NSV_INT64 || type == NSV_FLOAT64 || type == NSV_UINT64))
        LOAD_AS(uint64_t, u, +)
    switch (type) {
    case NSV_INT8:
        LOAD_AS(int8_t, i, +)
    case NSV_INT16:
        LOAD_AS(int16_t, i, +)
    case NSV_INT32:
        LOAD_AS(int32_t, i, +)
    case NSV_UINT16:
        LOAD_AS(uint16_t, i, +)
    case NSV_UINT32:
        LOAD_AS(uint32_t, i, +)
    case NSV_FLOAT32:
        LOAD_AS(float, f, +)
    case NSV_FLOAT16:
        LOAD_AS(uint16_t, f, half_to_double)
    default:
        LOAD_AS(uint8_t, i, +)
    }
}

INLINE bool is_little_endian(void) {
    const uint16_t one = 1;
    return *(const uint8_t *)&one;
}

/* Between the machine's byte order and the file's, in either direction. */
INLINE void copy_little_endian(uint8_t *to, const uint8_t *from, unsigned width) {
    for (unsigned i = 0; i < width; i++) to[i] = from[is_little_endian() ? i : width - 1 - i];
}

INLINE nsv_number load_stored_number(nsv_type type, const uint8_t *bytes) {
    if (is_little_endian()) return load_number(type, bytes);
    uint8_t native[8] = {0};
    copy_little_endian(native, bytes, width_of(type));
    return load_number(type, native);
}

/* -0.0 and 0.0 have the same rank. */
INLINE int64_t rank_of(nsv_type type, nsv_number number) {
    if (!is_float_type(type)) return (int64_t)(number.u ^ (is_unsigned_type(type) ? SIGN_BIT : 0));
    int64_t magnitude = number.i & INT64_MAX;
    return number.i < 0 ? -magnitude : magnitude;
}

INLINE double float_of_rank(int64_t rank) {
    return (nsv_number){.u = rank < 0 ? -(uint64_t)rank | SIGN_BIT : (uint64_t)rank}.f;
}

INLINE bool is_nan(nsv_type type, nsv_number number) {
    return is_float_type(type) && (number.i & INT64_MAX) > RANK_OF_INFINITY;
}

/* The ranks from `low` to `high`, both included. It is empty if low > high. */
typedef struct {
    int64_t low, high;
} interval;

#define NO_RANKS ((interval){1, 0})

INLINE interval all_ranks(nsv_type type) {
    return is_float_type(type) ? (interval){-RANK_OF_INFINITY, RANK_OF_INFINITY}
                               : (interval){INT64_MIN, INT64_MAX};
}

INLINE bool contains(interval ranks, int64_t rank) {
    return (rank >= ranks.low) & (rank <= ranks.high);
}

INLINE interval intersection(interval a, interval b) {
    return (interval){a.low > b.low ? a.low : b.low, a.high < b.high ? a.high : b.high};
}

INLINE nsv_side opposite_side(nsv_side side) { return (nsv_side)(NSV_BOTH ^ side); }

/* The ranks above `rank` for NSV_MAX, and those below it for NSV_MIN. */
INLINE interval ranks_past(nsv_type type, nsv_side side, int64_t rank, bool or_equal) {
    interval all = all_ranks(type);
    if (!or_equal && rank == (side == NSV_MAX ? INT64_MAX : INT64_MIN)) return NO_RANKS;
    return side == NSV_MAX ? (interval){rank + !or_equal, all.high}
                           : (interval){all.low, rank - !or_equal};
}

/* The bits of a difference as an nsv_number, which for floats too order like the differences.
 * That of integers is exact, and that of floats is rounded as in their own arithmetic. */
INLINE uint64_t rank_distance(bool floats, int64_t a, int64_t b) {
    int64_t low = a < b ? a : b, high = a < b ? b : a;
    if (!floats || a == b) return (uint64_t)high - (uint64_t)low;
    return (nsv_number){.f = float_of_rank(high) - float_of_rank(low)}.u;
}

/* The farthest rank above `rank` (NSV_MAX) or below it that is at most `distance` from it. */
NSV_INTERNAL int64_t nsvi_farthest_within(nsv_type type, nsv_side side, int64_t rank,
                                          uint64_t distance);

/* Elements in memory. Those of the file are little-endian. */
typedef struct {
    const uint8_t *data;
    ptrdiff_t stride;
    nsv_type type;
    bool in_file;
} elements;

INLINE nsv_number number_at(elements from, int64_t i) {
    const uint8_t *bytes = from.data + i * from.stride;
    return from.in_file ? load_stored_number(from.type, bytes) : load_number(from.type, bytes);
}

/* Converts elements [start, stop). */
NSV_INTERNAL void nsvi_load_ranks(instruction_set isa, const elements *from, int64_t start,
                                  int64_t stop, int64_t *ranks);

/* The first of elements [start, stop) whose rank is `wanted`, or with `back` the last, or -1. */
NSV_INTERNAL int64_t nsvi_scan_elements(instruction_set isa, const elements *from, int64_t start,
                                        int64_t stop, interval wanted, bool back);

#endif
