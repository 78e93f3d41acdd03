/* The public neighbour queries, singly and in batches. */
#include "pipeline.h"

INLINE int64_t find_neighbor(reading *in, nsv_search kind, uint64_t position,
                             const block_lookup *lookup) {
    const nsv_index *index = in->index;
    uint64_t block = position >> index->shape.block_log, first = block << index->shape.block_log;
    key_search search;
    if (UNLIKELY(!lookup->present) ||
        !decoded_well(in, block,
                      index->decoder->near_neighbor(&lookup->block, kind,
                                                    (uint32_t)(position - first), &search)))
        return no_neighbor(index, kind);
    uint64_t found = first + search.position;
    if (LIKELY(!search.wanted)) return (int64_t)found;
    found = looks_back(kind) ? nsvi_last_below(in, found, search.limit)
                             : nsvi_first_below(in, found, search.limit);
    return found == NOT_FOUND ? no_neighbor(index, kind) : (int64_t)found;
}

/* A group that starts with query number `first` of its batch. */
INLINE void answer_neighbors(reading *in, nsv_search kind, size_t first, size_t count,
                             const int64_t *arguments, int64_t *answers) {
    uint64_t positions[GROUP_LENGTH];
    for (size_t i = 0; i < count; i++) {
        int64_t position = read_once(arguments + i);
        if (!accept_position(in, first + i, position)) return;
        positions[i] = (uint64_t)position;
        prefetch_leaf(in, positions[i]);
    }
    block_lookup ring[RING_LENGTH];
    size_t delay = pipeline_delay(in, count);
    PIPELINE(count, delay, look_up_chunk(in, positions[j], !delay, &ring[j % RING_LENGTH]),
             look_up_block(in, positions[j], &ring[j % RING_LENGTH]),
             answers[j] = find_neighbor(in, kind, positions[j], &ring[j % RING_LENGTH]))
}

#define DEFINE_NEIGHBORS(suffix, isa, attributes)                                                  \
    attributes static void answer_neighbors_##suffix(reading *in, nsv_search kind, size_t first,   \
                                                     size_t count, const int64_t *positions,       \
                                                     int64_t *answers) {                           \
        answer_neighbors(in, kind, first, count, positions, answers);                              \
    }
FOR_EACH_PATH(DEFINE_NEIGHBORS)

nsv_status nsv_neighbor_batch(const nsv_index *index, nsv_side side, nsv_search search,
                              size_t count, const int64_t *positions, int64_t *answers,
                              nsv_error *error) {
    reading in;
    nsv_status status = nsvi_start_reading(&in, index, side, error);
    if (status) return status;
    if (count && !(positions && answers)) return null_argument(error);
    if ((unsigned)search > NSV_PREV_OR_EQUAL)
        return nsvi_fail(error, NSV_ERROR_ARGUMENT, "unknown kind of search");
    for (size_t first = 0, done; first < count && !in.status; first += done) {
        done = nsvi_clustered_neighbors(&in, search, count - first, positions + first,
                                        answers + first);
        if (done) continue;
        done = (size_t)min64(count - first, GROUP_LENGTH);
        FOR_PATH(answer_neighbors, index->isa)(&in, search, first, done, positions + first,
                                               answers + first);
    }
    return nsvi_finish_reading(&in);
}

nsv_status nsv_neighbor(const nsv_index *index, nsv_side side, nsv_search search, int64_t position,
                        int64_t *answer, nsv_error *error) {
    return nsv_neighbor_batch(index, side, search, 1, &position, answer, error);
}
