/* The bases of peaks and valleys. They serve the Python package and are not public. */
#ifndef NSV_PEAKS_H
#define NSV_PEAKS_H

#include "../base/common.h"

/* Looking `back` or ahead from each peak of `side`, for at most its reach and until a value beats
 * it: the nearest extreme of the other side. That is -1 for a missing peak. */
NSV_INTERNAL nsv_status nsvi_peak_bases(const nsv_index *index, nsv_side side, bool back,
                                        size_t count, const int64_t *peaks, const int64_t *reaches,
                                        int64_t *answers, nsv_error *error);

#endif
