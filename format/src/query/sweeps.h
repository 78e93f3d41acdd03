/* Answers for runs of positions. They serve the Python package and are not public. */
#ifndef NSV_SWEEPS_H
#define NSV_SWEEPS_H

#include "../base/common.h"

/* The neighbour of each position of [start, stop). */
NSV_INTERNAL nsv_status nsvi_sweep_neighbors(const nsv_index *index, nsv_side side, nsv_search kind,
                                             int64_t start, int64_t stop, int64_t *answers,
                                             nsv_error *error);

/* For each position of [start, stop), the extreme of the `window` positions that end with it. */
NSV_INTERNAL nsv_status nsvi_rolling_extremes(const nsv_index *index, nsv_side side, int64_t window,
                                              bool rightmost, int64_t start, int64_t stop,
                                              int64_t *answers, nsv_error *error);

/* The extreme of each range, at little cost as long as their starts and their stops creep forward.
 */
NSV_INTERNAL nsv_status nsvi_sliding_extremes(const nsv_index *index, nsv_side side, bool rightmost,
                                              size_t count, const int64_t *starts,
                                              const int64_t *stops, int64_t *answers,
                                              nsv_error *error);

/* The first, or the last, present position of each range, or -1. */
NSV_INTERNAL nsv_status nsvi_present_edges(const nsv_index *index, bool last, size_t count,
                                           const int64_t *starts, const int64_t *stops,
                                           int64_t *answers, nsv_error *error);

#endif
