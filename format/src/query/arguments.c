/* What a query says about a bad argument. */
#include "queries.h"

void nsvi_reject_range(reading *in, size_t query, int64_t start, int64_t stop) {
    if (in->status) return;
    uint64_t length = in->index->length;
    bool bad_start = (uint64_t)start > length;
    if (bad_start || (uint64_t)stop > length)
        in->status = nsvi_fail(in->error, NSV_ERROR_POSITION,
                               "%s %" PRId64 " is out of range for an index of length %" PRIu64,
                               bad_start ? "start" : "stop", bad_start ? start : stop, length);
    else
        in->status = nsvi_fail(in->error, NSV_ERROR_ARGUMENT,
                               "start %" PRId64 " is greater than stop %" PRId64, start, stop);
    if (in->error) in->error->query = query;
}

void nsvi_reject_position(reading *in, size_t query, int64_t position) {
    if (in->status) return;
    in->status = nsvi_fail(in->error, NSV_ERROR_POSITION,
                           "position %" PRId64 " is out of range for an index of length %" PRIu64,
                           position, in->index->length);
    if (in->error) in->error->query = query;
}
