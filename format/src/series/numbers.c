/* The loops over elements. Each is compiled for each common type, so that it is vectorized. */
#include "numbers.h"

int64_t nsvi_farthest_within(nsv_type type, nsv_side side, int64_t rank, uint64_t distance) {
    bool up = side == NSV_MAX;
    interval all = all_ranks(type);
    uint64_t room = rank_distance(false, rank, up ? all.high : all.low), way = up ? 1 : UINT64_MAX;
    if (!is_float_type(type)) return (int64_t)((uint64_t)rank + way * min64(room, distance));

    /* The sum is only a guess, as it is rounded otherwise than the differences are. */
    double length = (nsv_number){.u = distance}.f;
    int64_t guess = rank_of(type, (nsv_number){.f = float_of_rank(rank) + (up ? length : -length)});
    uint64_t near = 0, far = room + 1, probe = rank_distance(false, rank, guess);
    for (unsigned round = 0; far - near > 1; round++) {
        if (round > 1 || probe <= near || probe >= far) probe = near + (far - near) / 2;
        if (rank_distance(true, rank, (int64_t)((uint64_t)rank + way * probe)) <= distance)
            near = probe++;
        else
            far = probe--;
    }
    return (int64_t)((uint64_t)rank + way * near);
}

/* Runs `statement` with `from` as it is, or with its type and stride as constants. */
#define WITH_CONSTANT_TYPE(from, statement)                                                        \
    switch (from.stride == (ptrdiff_t)width_of(from.type) && is_little_endian() ? from.type        \
                                                                                : NSV_TEXT) {      \
        CASE_OF_TYPE(from, NSV_INT16, statement)                                                   \
        CASE_OF_TYPE(from, NSV_INT32, statement)                                                   \
        CASE_OF_TYPE(from, NSV_INT64, statement)                                                   \
        CASE_OF_TYPE(from, NSV_FLOAT32, statement)                                                 \
        CASE_OF_TYPE(from, NSV_FLOAT64, statement)                                                 \
    default:                                                                                       \
        statement;                                                                                 \
    }
#define CASE_OF_TYPE(from, constant, statement)                                                    \
    case constant:                                                                                 \
        from = (elements){from.data, (ptrdiff_t)width_of(constant), constant, false};              \
        statement;                                                                                 \
        break;

INLINE void load_ranks(elements from, int64_t start, int64_t stop, int64_t *restrict ranks) {
    for (int64_t i = start; i < stop; i++)
        ranks[i - start] = rank_of(from.type, number_at(from, i));
}

/* Floats compare faster as they are than as ranks. */
INLINE bool is_wanted(elements from, int64_t i, interval wanted) {
    nsv_number number = number_at(from, i);
    if (!is_float_type(from.type)) return contains(wanted, rank_of(from.type, number));
    double low = float_of_rank(wanted.low), high = float_of_rank(wanted.high);
    return (number.f >= low) & (number.f <= high);
}

/* A scan tests this many elements without a branch. More would delay a near answer. */
#define SCAN_STRIP 16

INLINE int32_t clamp_to_32_bits(int64_t rank) {
    return (int32_t)(rank < INT32_MIN ? INT32_MIN : rank > INT32_MAX ? INT32_MAX : rank);
}

/* Narrow types compare in 32 bits, with rounded bounds that may let a few more elements pass. */
INLINE bool may_be_wanted(elements from, int64_t first, interval wanted) {
    float low = (float)float_of_rank(wanted.low), high = (float)float_of_rank(wanted.high);
    int32_t least = clamp_to_32_bits(wanted.low), most = clamp_to_32_bits(wanted.high), hits = 0;
    int64_t wide_hits = 0;
    UNROLL(1)
    for (int64_t i = 0; i < SCAN_STRIP; i++) {
        nsv_number number = number_at(from, first + i);
        if (from.type == NSV_FLOAT32)
            hits |= -(((float)number.f >= low) & ((float)number.f <= high));
        else if (from.type == NSV_INT16 || from.type == NSV_INT32)
            hits |= -(((int32_t)number.i >= least) & ((int32_t)number.i <= most));
        else
            wide_hits += is_wanted(from, first + i, wanted);
    }
    return hits || wide_hits;
}

INLINE int64_t scan_elements(elements from, int64_t start, int64_t stop, interval wanted,
                             bool back) {
    int64_t way = back ? -1 : 1, at = back ? stop - 1 : start;
    for (int64_t left = stop - start; left > 0; left -= SCAN_STRIP, at += way * SCAN_STRIP) {
        if (left >= SCAN_STRIP && !may_be_wanted(from, back ? at + 1 - SCAN_STRIP : at, wanted))
            continue;
        for (int64_t i = 0; i < SCAN_STRIP && i < left; i++)
            if (is_wanted(from, at + way * i, wanted)) return at + way * i;
    }
    return -1;
}

#define DEFINE_ELEMENT_LOOPS(suffix, isa, attributes)                                              \
    attributes static void load_ranks_##suffix(elements from, int64_t start, int64_t stop,         \
                                               int64_t *ranks){                                    \
        WITH_CONSTANT_TYPE(from, load_ranks(from, start, stop, ranks))} attributes static int64_t  \
        scan_elements_##suffix(elements from, int64_t start, int64_t stop, interval wanted,        \
                               bool back) {                                                        \
        WITH_CONSTANT_TYPE(from, return scan_elements(from, start, stop, wanted, back))            \
    }
FOR_EACH_PATH(DEFINE_ELEMENT_LOOPS)

void nsvi_load_ranks(instruction_set isa, const elements *from, int64_t start, int64_t stop,
                     int64_t *ranks) {
    FOR_PATH(load_ranks, isa)(*from, start, stop, ranks);
}

int64_t nsvi_scan_elements(instruction_set isa, const elements *from, int64_t start, int64_t stop,
                           interval wanted, bool back) {
    return FOR_PATH(scan_elements, isa)(*from, start, stop, wanted, back);
}
