/* The plain rival of the bare index where the values are in memory, behind the interface of
 * peer.py: the minimum of each block, a sparse table over those, and a scan of a range's ends only
 * if they can win. For fewer than 2^32 values. */
#include <stdint.h>
#include <stdlib.h>

#define BLOCK 512

/* An entry is a value above its position, so the least is the leftmost minimum. */
typedef struct {
    const int32_t *values;
    int64_t blocks, levels, *entries[2];
} table;

static int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }

/* A `flip` of all ones turns maxima into minima. */
static int64_t scan(const int32_t *values, int32_t flip, int64_t start, int64_t stop,
                    int64_t best) {
    int32_t low = INT32_MAX;
    for (int64_t i = start; i < stop; i++) low = (values[i] ^ flip) < low ? values[i] ^ flip : low;
    if (low > best >> 32) return best;
    while (values[start] != (low ^ flip)) start++;
    return least(best, low * (INT64_C(1) << 32) + start);
}

static int level_of(int64_t count) { return 63 - __builtin_clzll((uint64_t)count); }

table *peer_build(const int32_t *values, size_t length) {
    int64_t blocks = ((int64_t)length + BLOCK - 1) / BLOCK, levels = level_of(blocks) + 1;
    table *self = malloc(sizeof *self + (size_t)(2 * blocks * levels) * sizeof(int64_t));
    if (!self) return NULL;
    int64_t *row = (int64_t *)(self + 1);
    *self = (table){values, blocks, levels, {row, row + blocks * levels}};
    for (int side = 0; side < 2; side++) {
        row = self->entries[side];
        for (int64_t i = 0; i < blocks; i++)
            row[i] =
                scan(values, -side, i * BLOCK, least((i + 1) * BLOCK, (int64_t)length), INT64_MAX);
        for (int64_t half = 1; 2 * half <= blocks; half *= 2, row += blocks)
            for (int64_t i = 0; i + 2 * half <= blocks; i++)
                row[blocks + i] = least(row[i], row[i + half]);
    }
    return self;
}

void peer_free(table *self) { free(self); }

size_t peer_bytes_for_minima(const table *self) {
    return (size_t)(self->blocks * self->levels) * sizeof(int64_t);
}

/* The better of `best` and a part of one block. */
static int64_t with_part(const table *self, int side, int64_t start, int64_t stop, int64_t best) {
    int64_t own = self->entries[side][start / BLOCK], position = (uint32_t)own;
    if (own > best) return best;
    return position >= start && position < stop ? own
                                                : scan(self->values, -side, start, stop, best);
}

void peer_query(const table *self, int maxima, size_t count, const int64_t *starts,
                const int64_t *stops, int64_t *answers) {
    for (size_t i = 0; i < count; i++) {
        int64_t first = starts[i] / BLOCK + 1, last = (stops[i] - 1) / BLOCK, best = INT64_MAX;
        if (first < last) {
            int level = level_of(last - first);
            const int64_t *row = self->entries[maxima] + level * self->blocks;
            best = least(row[first], row[last - (INT64_C(1) << level)]);
        }
        best = with_part(self, maxima, starts[i], least(first * BLOCK, stops[i]), best);
        if (first <= last) best = with_part(self, maxima, last * BLOCK, stops[i], best);
        answers[i] = (uint32_t)best;
    }
}
