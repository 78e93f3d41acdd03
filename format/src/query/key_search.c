/* The nearest key below a limit: out through the block, the chunk and the directory, and back in.
 */
#include "queries.h"

/* Each entry or block that is entered has such a key, unless the file is malformed. */
static uint64_t broken_promise(reading *in, uint64_t position) {
    nsvi_report_damage(in, "the directory over position", position, "is malformed");
    return NOT_FOUND;
}

/* Looks in positions [from, stop) of a block; the block's own extreme bounds where to look. */
static uint64_t search_block(reading *in, const chunk_view *chunk, uint64_t block, uint32_t from,
                             uint32_t stop, uint64_t limit, bool back) {
    block_view view;
    if (block_key(chunk, block) >= limit || !view_block(in, chunk, block, &view)) return NOT_FOUND;
    const block_decoder *decoder = in->index->decoder;
    uint32_t least = (uint32_t)block_detail(in, chunk, block, DETAIL_POSITION);
    key_search search = {limit, 1, 0};
    stop = min32(stop, view.length);
    if (back ? least < stop : least >= from) {
        from = back ? least : from;
        stop = back ? stop : min32(stop, least + 1);
    }
    /* The answer is most often near, so stretches of growing length are tried in turn. */
    for (uint32_t span = 3 * WINDOW_BITS; search.wanted && from < stop; span *= 4) {
        uint32_t length = min32(span, stop - from);
        bool well_formed = back ? decoder->backward(&view, stop - length, stop, &search)
                                : decoder->forward(&view, from, from + length, &search);
        if (!decoded_well(in, block, well_formed)) break;
        from += back ? 0 : length;
        stop -= back ? length : 0;
    }
    return search.wanted ? NOT_FOUND : (block << in->index->shape.block_log) + search.position;
}

/* Looks in the chunk of `position`, from there on in the given direction. */
static uint64_t search_chunk(reading *in, uint64_t position, uint64_t limit, bool back) {
    unsigned block_log = in->index->shape.block_log;
    uint64_t block = position >> block_log, number = block >> CHUNK_LOG;
    if (load64(node_at(in, 0, number) + NODE_KEY) >= limit) return NOT_FOUND;
    chunk_view chunk = chunk_at(in, number);
    uint32_t offset = (uint32_t)(position & low_mask(block_log));
    uint32_t from = back ? 0 : offset, stop = back ? offset + 1 : MAX_BLOCK_SIZE;
    for (; block >> CHUNK_LOG == number; block += back ? UINT64_MAX : 1) {
        uint64_t found = search_block(in, &chunk, block, from, stop, limit, back);
        if (found != NOT_FOUND) return found;
        from = 0;
        stop = MAX_BLOCK_SIZE;
    }
    return NOT_FOUND;
}

/* Looks in `page`, from `entry` on in the given direction; `entry` may be outside it. */
static uint64_t search_page(reading *in, unsigned level, uint64_t page, uint64_t entry,
                            uint64_t limit, bool back) {
    const uint8_t *bytes = page_at(in, level, page);
    uint64_t count = in->index->levels[level].entry_count;
    for (; entry >> PAGE_LOG == page && entry < count; entry += back ? UINT64_MAX : 1)
        if (load64(node_in(in, level, bytes, entry) + NODE_KEY) < limit) return entry;
    return NOT_FOUND;
}

/* The first of the `2^span_log` items under `parent` in the given direction, of `count` in all. */
static uint64_t first_under(uint64_t parent, unsigned span_log, uint64_t count, bool back) {
    return back ? min64((parent + 1) << span_log, count) - 1 : parent << span_log;
}

static uint64_t nearest_below(reading *in, uint64_t position, uint64_t limit, bool back) {
    const nsv_index *index = in->index;
    if (position >= index->length) return NOT_FOUND;
    uint64_t found = search_chunk(in, position, limit, back);
    if (found != NOT_FOUND) return found;

    unsigned level = 0, span_log = entry_span_log(index, 0);
    for (uint64_t entry = position >> span_log;; entry >>= PAGE_LOG) {
        found =
            search_page(in, level, entry >> PAGE_LOG, back ? entry - 1 : entry + 1, limit, back);
        if (found != NOT_FOUND) break;
        if (++level == index->level_count) return NOT_FOUND;
    }
    while (level--) {
        uint64_t entry = first_under(found, PAGE_LOG, index->levels[level].entry_count, back);
        found = search_page(in, level, found, entry, limit, back);
        if (found == NOT_FOUND) return broken_promise(in, position);
    }
    found = search_chunk(in, first_under(found, span_log, index->length, back), limit, back);
    return found == NOT_FOUND ? broken_promise(in, position) : found;
}

uint64_t nsvi_first_below(reading *in, uint64_t from, uint64_t limit) {
    return nearest_below(in, from, limit, false);
}

uint64_t nsvi_last_below(reading *in, uint64_t stop, uint64_t limit) {
    return nearest_below(in, stop - 1, limit, true);
}
