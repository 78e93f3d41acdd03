/* The public neighbour queries: one at a time, and in batches that overlap their cache misses. */
#include "prefetch.h"
#include "queries.h"

typedef struct {
    uint64_t position, chunk_key;
    chunk_place place;
    block_view block;
    bool present;
    int64_t *answer;
} neighbor_query;

INLINE void locate_chunk(reading *in, neighbor_query *query) {
    uint64_t chunk = query->position >> entry_span_log(in->index, 0);
    const uint8_t *page = page_at(in, 0, chunk >> PAGE_LOG);
    query->chunk_key = load64(node_in(in, 0, page, chunk) + NODE_KEY);
    query->place = place_of_chunk(in->index, page, chunk);
}

INLINE void locate_block(reading *in, neighbor_query *query) {
    uint64_t block = query->position >> in->index->shape.block_log;
    chunk_view chunk = view_chunk(in, block >> CHUNK_LOG, query->chunk_key, query->place);
    query->present = view_block(in, &chunk, block, &query->block);
}

INLINE void find_neighbor(reading *in, nsv_search kind, const neighbor_query *query) {
    const nsv_index *index = in->index;
    uint64_t block = query->position >> index->shape.block_log;
    uint64_t first = block << index->shape.block_log, found = NOT_FOUND;
    key_search search;
    if (query->present &&
        decoded_well(in, block,
                     index->decoder->near_neighbor(&query->block, kind,
                                                   (uint32_t)(query->position - first), &search))) {
        found = first + search.position;
        if (UNLIKELY(search.wanted))
            found = looks_back(kind) ? nsvi_last_below(in, found, search.limit)
                                     : nsvi_first_below(in, found, search.limit);
    }
    *query->answer = found == NOT_FOUND ? no_neighbor(index, kind) : (int64_t)found;
}

static void answer_alone(reading *in, nsv_search kind, neighbor_query *query) {
    const nsv_index *index = in->index;
    locate_chunk(in, query);
    if (index->bytes) {
        prefetch_table(in, query->place);
        prefetch_block_by_guess(index, query->place, query->position >> index->shape.block_log);
    }
    locate_block(in, query);
    find_neighbor(in, kind, query);
}

/* Queries wait in a ring, first for their chunks' tables and then for their blocks. */
INLINE void answer_neighbors(reading *in, nsv_search kind, size_t count, const int64_t *positions,
                             int64_t *answers) {
    enum { RING = 2 * QUEUE_LENGTH };
    neighbor_query ring[RING];
    size_t admitted = 0, located = 0, finished = 0;
    for (size_t i = 0, next_try = 0; i < count && !in->status; i++) {
        if (UNLIKELY(i == next_try)) {
            size_t done =
                may_cluster(count - i, positions + i)
                    ? nsvi_clustered_neighbors(in, kind, count - i, positions + i, answers + i)
                    : 0;
            next_try = i + (done ? done : MIN_CLUSTER);
            if (done) {
                i += done - 1;
                continue;
            }
        }
        int64_t position = read_once(positions + i);
        if (!accept_position(in, i, position)) break;
        neighbor_query *query = &ring[admitted % RING];
        query->position = (uint64_t)position;
        query->answer = answers + i;
        if (!in->index->bytes || count == 1) {
            answer_alone(in, kind, query);
            continue;
        }
        prefetch_leaf(in->index,
                      (uint64_t)read_once(positions + min64(i + QUEUE_LENGTH, count - 1)));
        locate_chunk(in, query);
        prefetch_table(in, query->place);
        if (++admitted - located == QUEUE_LENGTH) {
            query = &ring[located++ % RING];
            locate_block(in, query);
            if (query->present) prefetch_block(&query->block);
        }
        if (located - finished == QUEUE_LENGTH) find_neighbor(in, kind, &ring[finished++ % RING]);
    }
    while (located < admitted) locate_block(in, &ring[located++ % RING]);
    while (finished < admitted) find_neighbor(in, kind, &ring[finished++ % RING]);
}

#define DEFINE_NEIGHBORS(suffix, isa, attributes)                                                  \
    attributes static void answer_neighbors_##suffix(reading *in, nsv_search kind, size_t count,   \
                                                     const int64_t *positions, int64_t *answers) { \
        answer_neighbors(in, kind, count, positions, answers);                                     \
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
    FOR_PATH(answer_neighbors, index->isa)(&in, search, count, positions, answers);
    return nsvi_finish_reading(&in);
}

nsv_status nsv_neighbor(const nsv_index *index, nsv_side side, nsv_search search, int64_t position,
                        int64_t *answer, nsv_error *error) {
    return nsv_neighbor_batch(index, side, search, 1, &position, answer, error);
}
