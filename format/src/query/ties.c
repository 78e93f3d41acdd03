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

/* The ties among positions [from, stop) of a block. */
static uint64_t count_in_block(const tie_walk *walk, uint64_t block, const block_view *view,
                               uint32_t from, uint32_t stop) {
    key_search all = {walk->search.limit, UINT64_MAX, 0};
    if (from < stop)
        decoded_well(walk->in, block, walk->in->index->decoder->ties(view, from, stop, &all));
    return UINT64_MAX - all.wanted;
}

/* How far on the `wanted`-th tie lies, if `ties` of them are evenly spread over `length`. */
INLINE uint32_t likely_distance(uint64_t wanted, uint64_t ties, uint32_t length) {
    return (uint32_t)min64(wanted, MAX_BLOCK_SIZE) * length / (uint32_t)ties;
}

/* Walks a block whose summary `node` ties with the walk's extreme, so that its count is of use. */
static void walk_tied_block(tie_walk *walk, uint64_t block, const block_view *view, summary node,
                            uint32_t from, uint32_t stop) {
    key_search *search = &walk->search;
    uint32_t least = (uint32_t)node.position, length = view->length;
    if (least + node.ties == length) {
        meet_run(search, from, stop);
        return;
    }
    uint64_t distance = likely_distance(search->wanted, node.ties, length - least);
    uint32_t near = (uint32_t)min64(from + distance - min64(distance, BRIEF_LENGTH / 2), stop);
    if (search->wanted > stop - from) near = stop;
    if ((from - least) + (length - near) < near - from) {
        /* The ties before that are quicker to count by those that are not among them. */
        uint64_t passed = node.ties - count_in_block(walk, block, view, least, from) -
                          count_in_block(walk, block, view, near, length);
        if (passed < search->wanted) {
            search->wanted -= passed;
            from = near;
        }
    }
    while (search->wanted && from < stop) {
        distance = likely_distance(search->wanted, node.ties, length - least);
        uint32_t end = (uint32_t)min64(from + distance + BRIEF_LENGTH, stop);
        if (!decoded_well(walk->in, block, walk->in->index->decoder->ties(view, from, end, search)))
            return;
        from = end;
    }
}

static void walk_chunk(tie_walk *walk, uint64_t number) {
    reading *in = walk->in;
    unsigned block_log = in->index->shape.block_log;
    chunk_view chunk = chunk_at(in, number);
    uint64_t block = max64(number << CHUNK_LOG, (walk->leftmost + 1) >> block_log);
    uint64_t last = min64(number << CHUNK_LOG | (CHUNK_BLOCKS - 1), (walk->stop - 1) >> block_log);
    for (; block <= last && !walk_is_over(walk); block++) {
        if (block_key(&chunk, block) >= walk->search.limit) continue;
        uint64_t ties = block_detail(in, &chunk, block, DETAIL_TIES) + 1;
        if (block << block_log > walk->leftmost && block < last && ties < walk->search.wanted) {
            walk->search.wanted -= ties;
            continue;
        }
        extreme least = block_least(in, &chunk, block);
        summary node = {least.key, least.position, ties};
        uint64_t first = block << block_log;
        block_view view;
        if (pass_over(walk, node, (block + 1) << block_log) ||
            !view_block(in, &chunk, block, &view))
            continue;
        uint32_t from = (uint32_t)(max64(walk->leftmost + 1, first) - first);
        uint32_t stop = (uint32_t)min64(walk->stop - first, view.length);
        node.position -= first;
        if (node.position < stop) from = (uint32_t)max64(from, node.position);
        if (node.position <= from && from < stop && tie_key(node.key) == walk->search.limit - 1)
            walk_tied_block(walk, block, &view, node, from, stop);
        else
            decoded_well(in, block, in->index->decoder->ties(&view, from, stop, &walk->search));
        walk->search.position += first;
    }
}

/* Passes over entries that lie wholly within the walk, up to `stop` or to the one that holds the
 * wanted tie. Returns where it got to. */
INLINE uint64_t pass_inner_entries(tie_walk *walk, unsigned level, const uint8_t *page,
                                   uint64_t entry, uint64_t stop) {
    const uint8_t *node = node_in(walk->in, level, page, entry);
    uint64_t wanted = walk->search.wanted, entry_size = walk->in->index->levels[level].entry_size;
    for (; entry < stop; entry++, node += entry_size) {
        uint64_t ties =
            choose(load64(node + NODE_KEY) < walk->search.limit, node_ties(level, node), 0);
        if (ties >= wanted) break;
        wanted -= ties;
    }
    walk->search.wanted = wanted;
    return entry;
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
        if (entry << span_log > walk->leftmost)
            entry = level ? pass_inner_entries(walk, level, bytes, entry, last)
                          : pass_inner_entries(walk, 0, bytes, entry, last);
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

static uint64_t last_tie(reading *in, extreme leftmost, uint64_t stop) {
    uint64_t found = nsvi_last_below(in, stop, tie_key(leftmost.key) + 1);
    return found < stop ? found : leftmost.position;
}

uint64_t nsvi_select_tie(reading *in, extreme leftmost, uint64_t stop, int64_t q) {
    uint64_t skipped = (uint64_t)q - 1;
    if (q == -1)
        return walk_ties(in, leftmost, stop, 1).wanted ? leftmost.position
                                                       : last_tie(in, leftmost, stop);
    if (q < 0) {
        uint64_t ties = nsvi_count_ties(in, leftmost, stop);
        skipped = ties - min64(-(uint64_t)q, ties);
    }
    if (!skipped) return leftmost.position;
    key_search search = walk_ties(in, leftmost, stop, skipped);
    if (!search.wanted) return search.position;
    return search.wanted == skipped ? leftmost.position : last_tie(in, leftmost, stop);
}
