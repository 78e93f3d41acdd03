/* Counting and picking among tied extremes, with the counts that the directory keeps. */
#include "queries.h"

/* Goes through the ties after `leftmost` and before `stop`. They are the only keys there that lie
 * below `search.limit`. */
typedef struct {
    reading *in;
    uint64_t leftmost, stop;
    key_search search;
} tie_walk;

/* Passes over a node that ends at `end` if its summary tells how many of the walk's ties it has,
 * and the wanted one is not among them or is the summary's own. */
INLINE bool pass_over(tie_walk *walk, summary node, uint64_t end) {
    if (node.key >= walk->search.limit) return true;
    if (node.position < walk->leftmost) return false;
    uint64_t ties = node.ties - (node.position == walk->leftmost);
    if (node.position >= walk->stop) return node.key == walk->search.limit - 1;
    if (walk->search.wanted == 1 && node.position > walk->leftmost) {
        walk->search = (key_search){walk->search.limit, 0, node.position};
        return true;
    }
    if ((end > walk->stop && node.ties > 1) || ties >= walk->search.wanted) return false;
    walk->search.wanted -= ties;
    return true;
}

INLINE bool walk_is_over(const tie_walk *walk) { return !walk->search.wanted || walk->in->status; }

static void walk_chunk(tie_walk *walk, uint64_t number) {
    reading *in = walk->in;
    unsigned block_log = in->index->shape.block_log;
    chunk_view chunk = chunk_at(in, number);
    uint64_t block = max64(number << CHUNK_LOG, (walk->leftmost + 1) >> block_log);
    uint64_t last = min64(number << CHUNK_LOG | (CHUNK_BLOCKS - 1), (walk->stop - 1) >> block_log);
    for (; block <= last && !walk_is_over(walk); block++) {
        extreme least = block_least(in, &chunk, block);
        summary node = {least.key, least.position,
                        block_detail(in, &chunk, block, DETAIL_TIES) + 1};
        uint64_t first = block << block_log;
        block_view view;
        if (pass_over(walk, node, (block + 1) << block_log) ||
            !view_block(in, &chunk, block, &view))
            continue;
        uint32_t from = (uint32_t)(max64(walk->leftmost + 1, first) - first);
        uint32_t stop = (uint32_t)min64(walk->stop - first, view.length);
        if (node.position - first < stop) from = (uint32_t)max64(from, node.position - first);
        decoded_well(in, block, in->index->decoder->forward(&view, from, stop, &walk->search));
        walk->search.position += first;
    }
}

/* Only the first node of a page, the last and the one with the wanted tie are ever entered, unless
 * the counts are false. `visits_left` stops such a file from making the walk read all of it. */
static void walk_page(tie_walk *walk, unsigned level, uint64_t page, unsigned *visits_left) {
    reading *in = walk->in;
    unsigned span_log = entry_span_log(in->index, level);
    uint64_t entry = max64(page << PAGE_LOG, (walk->leftmost + 1) >> span_log);
    uint64_t last = min64(page << PAGE_LOG | (PAGE_ENTRIES - 1), (walk->stop - 1) >> span_log);
    const uint8_t *bytes = page_at(in, level, page);
    for (; entry <= last; entry++) {
        const uint8_t *node = node_in(in, level, bytes, entry);
        if (LIKELY(load64(node + NODE_KEY) >= walk->search.limit)) continue;
        if (pass_over(walk, node_summary(in, level, node, entry), (entry + 1) << span_log)) {
            if (walk_is_over(walk)) return;
            continue;
        }
        if (!(*visits_left)--)
            nsvi_report_damage(in, "the directory over position", walk->leftmost, "is malformed");
        else if (level)
            walk_page(walk, level - 1, entry, visits_left);
        else
            walk_chunk(walk, entry);
        if (walk_is_over(walk)) return;
        bytes = page_at(in, level, page);
    }
}

/* Looks for the `wanted`-th tie after the leftmost. */
static key_search walk_ties(reading *in, extreme leftmost, uint64_t stop, uint64_t wanted) {
    tie_walk walk = {in, leftmost.position, stop, {tie_key(leftmost.key) + 1, wanted, 0}};
    uint64_t first = leftmost.position + 1;
    if (first >= stop) return walk.search;
    unsigned level = 0, visits_left = 3 * MAX_LEVELS;
    while ((first ^ (stop - 1)) >> entry_span_log(in->index, level + 1)) level++;
    walk_page(&walk, level, first >> entry_span_log(in->index, level + 1), &visits_left);
    return walk.search;
}

uint64_t nsvi_count_ties(reading *in, extreme leftmost, uint64_t stop) {
    uint64_t later = UINT64_MAX - walk_ties(in, leftmost, stop, UINT64_MAX).wanted;
    return min64(later, stop - leftmost.position - 1) + 1;
}

uint64_t nsvi_select_tie(reading *in, extreme leftmost, uint64_t stop, int64_t q) {
    uint64_t skipped = (uint64_t)q - 1;
    if (q < 0) {
        uint64_t ties = nsvi_count_ties(in, leftmost, stop);
        skipped = ties - min64(-(uint64_t)q, ties);
    }
    /* If there are too few, the first walk counts them for the second. */
    for (int attempt = 0; skipped && attempt < 2; attempt++) {
        key_search search = walk_ties(in, leftmost, stop, skipped);
        if (!search.wanted) return search.position;
        skipped -= search.wanted;
    }
    return leftmost.position;
}
