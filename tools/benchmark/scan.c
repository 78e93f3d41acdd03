/* What a Series' crossings compete with: a scan in blocks that the compiler vectorises. */
#include <stdint.h>

#define BLOCK 64

void first_above(const double *values, int64_t length, const double *levels, const int64_t *starts,
                 int64_t count, int64_t *answers) {
    for (int64_t query = 0; query < count; query++) {
        int64_t at = starts[query];
        for (; at + BLOCK <= length; at += BLOCK) {
            int64_t above = 0;
            for (int i = 0; i < BLOCK; i++) above += values[at + i] > levels[query];
            if (above) break;
        }
        while (at < length && !(values[at] > levels[query])) at++;
        answers[query] = at < length ? at : -1;
    }
}
