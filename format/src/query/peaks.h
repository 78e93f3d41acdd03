/* The bases of peaks and valleys. They serve the Python package and are not public. */
#ifndef NSV_PEAKS_H
#define NSV_PEAKS_H

#include "../base/common.h"

/* Two answers for each peak of `side`: the nearest extreme of the other side before it, and that
 * after it, within its reach and until a value beats it. Both are -1 for a missing peak. */
NSV_INTERNAL nsv_status nsvi_peak_bases(const nsv_index *index, nsv_side side, size_t count,
                                        const int64_t *peaks, const int64_t *reaches,
                                        int64_t *answers, nsv_error *error);

#endif
