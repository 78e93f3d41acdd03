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

/* For query number `query` of its batch. */
INLINE int64_t lone_neighbor(reading *in, nsv_search kind, size_t query, int64_t position) {
    if (!accept_position(in, query, position)) return -1;
    prefetch_likely_page(in->index, (uint64_t)position);
    block_lookup lookup;
    look_up_chunk(in, (uint64_t)position, true, &lookup);
    look_up_block(in, (uint64_t)position, &lookup);
    return find_neighbor(in, kind, (uint64_t)position, &lookup);
}

/* Answers up to a group of queries, and stops before a bad one. Returns how many. */
INLINE size_t answer_neighbors(reading *in, nsv_search kind, size_t most, const int64_t *arguments,
                               int64_t *answers) {
    uint64_t positions[GROUP_LENGTH];
    size_t count = 0;
    for (; count < min64(most, GROUP_LENGTH); count++) {
        if ((positions[count] = (uint64_t)read_once(arguments + count)) >= in->index->length) break;
        prefetch_leaf(in, positions[count]);
    }
    block_lookup ring[RING_LENGTH];
    PIPELINE(count, look_up_chunk(in, positions[j], false, &ring[j % RING_LENGTH]),
             look_up_block(in, positions[j], &ring[j % RING_LENGTH]),
             answers[j] = find_neighbor(in, kind, positions[j], &ring[j % RING_LENGTH]))
    return count;
}

#define DEFINE_NEIGHBORS(suffix, isa, attributes)                                                  \
    attributes static int64_t lone_neighbor_##suffix(reading *in, nsv_search kind, size_t query,   \
                                                     int64_t position) {                           \
        return lone_neighbor(in, kind, query, position);                                           \
    }                                                                                              \
    attributes static size_t answer_neighbors_##suffix(                                            \
        reading *in, nsv_search kind, size_t most, const int64_t *positions, int64_t *answers) {   \
        return answer_neighbors(in, kind, most, positions, answers);                               \
    }
FOR_EACH_PATH(DEFINE_NEIGHBORS)

INLINE nsv_status run_neighbors(const nsv_index *index, nsv_side side, nsv_search search,
                                size_t count, const int64_t *positions, int64_t *answers,
                                nsv_error *error) {
    reading in;
    nsv_status status = nsvi_start_reading(&in, index, side, error);
    if (status) return status;
    if (count && !(positions && answers)) return null_argument(error);
    if ((unsigned)search > NSV_PREV_OR_EQUAL)
        return nsvi_fail(error, NSV_ERROR_ARGUMENT, "unknown kind of search");
    for (size_t i = 0, done; i < count && !in.status; i += done) {
        done = count == 1
                   ? 0
                   : nsvi_clustered_neighbors(&in, search, count - i, positions + i, answers + i);
        if (!done && pays_to_pipeline(&in, count - i))
            done = FOR_PATH(answer_neighbors, index->isa)(&in, search, count - i, positions + i,
                                                          answers + i);
        if (done) continue;
        int64_t found =
            FOR_PATH(lone_neighbor, index->isa)(&in, search, i, read_once(positions + i));
        if (!in.status) answers[i] = found;
        done = 1;
    }
    return nsvi_finish_reading(&in);
}

nsv_status nsv_neighbor_batch(const nsv_index *index, nsv_side side, nsv_search search,
                              size_t count, const int64_t *positions, int64_t *answers,
                              nsv_error *error) {
    return run_neighbors(index, side, search, count, positions, answers, error);
}

nsv_status nsv_neighbor(const nsv_index *index, nsv_side side, nsv_search search, int64_t position,
                        int64_t *answer, nsv_error *error) {
    return run_neighbors(index, side, search, 1, &position, answer, error);
}
