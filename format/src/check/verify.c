/* Full verification (SPEC.md section 9): decode everything, encode it again and compare. */
#include "../encode/directory.h"
#include "../query/queries.h"
#include "../series/section_check.h"
#include "census.h"

typedef struct {
    reading in;
    chunk_totals totals;
    step_arrays steps;
    uint64_t *keys;
    uint8_t *encoded;
    /* The page of each level that is being filled. */
    directory_page pages[MAX_LEVELS];
} verification;

/* The steps of the current side in the `length` positions after those seen so far. */
static void recover_steps(verification *check, uint32_t length) {
    reading *in = &check->in;
    uint64_t start = check->totals.length, depth = check->totals.depths[in->slot];
    nsvi_decode_keys(in, start, start + length, check->keys);
    uint8_t *codes = check->steps.codes[in->slot];
    uint32_t present = 0;
    for (uint32_t i = 0; i < length && !in->status; i++) {
        uint64_t key = check->keys[i], pops = depth + 1 - depth_of(key);
        bool missing = key == EMPTY_KEY,
             sound = missing || (pops <= depth && (pops || key % 2 == 0));
        if (!missing) {
            set_step(codes, check->steps.many_pops[in->slot], present, pops, pops && key % 2 == 0);
            depth = depth_of(key);
        }
        if (in->slot) {
            /* A step pops on exactly one side, and a repeat once on both. */
            uint8_t first = missing ? 0 : check->steps.codes[0][present];
            sound &= missing == check->steps.missing[i];
            sound &= missing || (first == REPEAT_CODE
                                     ? codes[present] == REPEAT_CODE
                                     : codes[present] != REPEAT_CODE && !first != !codes[present]);
        }
        if (!missing && !present && check->totals.missing == start)
            sound &= codes[0] == REPEAT_CODE;
        check->steps.missing[i] = missing;
        present += !missing;
        if (!sound)
            nsvi_report_damage(in, "block", (start + i) >> in->index->shape.block_log,
                               "does not agree with the depths before it");
    }
}

static void check_page(verification *check, unsigned level) {
    reading *in = &check->in;
    const nsv_index *index = in->index;
    directory_page *page = &check->pages[level];
    uint8_t expected[MAX_PAGE_SIZE];
    directory_entry parent;
    uint32_t size =
        nsvi_encode_page(index->isa, index->shape, index->digest, page, expected, &parent);
    const uint8_t *stored =
        nsvi_fetch_page(in, level, page->number - index->levels[level].first_page);
    if (memcmp(stored + 4, expected + 4, size - 4))
        nsvi_report_damage(in, "directory page", page->number,
                           "does not agree with what lies below it");
    page->number++;
    page->count = 0;
    if (level + 1 < index->level_count) page[1].entries[page[1].count++] = parent;
}

static void check_chunk(verification *check, uint64_t number) {
    reading *in = &check->in;
    const nsv_index *index = in->index;
    /* Fetching checks the checksums again, even those that have passed before. */
    chunk_place place = place_of_chunk(in, node_at(in, 0, number), number);
    const uint8_t *stored = nsvi_fetch_chunk(in, number, place);

    uint32_t length =
        (uint32_t)min64(index->length - check->totals.length, 1u << chunk_span_log(index->shape));
    for (unsigned slot = 0; slot < index->shape.side_count; slot++) {
        nsvi_switch_side(in, slot);
        recover_steps(check, length);
    }
    if (in->status) return;
    step_arrays steps = check->steps;
    chunk_record record;
    nsvi_encode_chunk(index->isa, index->shape, &steps, length, number, check->encoded, &record);
    if (record.size != place.size || memcmp(stored, check->encoded, record.size))
        nsvi_report_damage(in, "chunk", number, "does not agree with its streams");

    check->pages[0].entries[check->pages[0].count++] =
        nsvi_place_chunk(index->isa, &check->totals, &record);
    bool last = number + 1 == index->levels[0].entry_count;
    for (unsigned level = 0; level < index->level_count; level++)
        if (last || check->pages[level].count == PAGE_ENTRIES) check_page(check, level);
}

static void check_everything(verification *check, interrupter interrupt) {
    reading *in = &check->in;
    const nsv_index *index = in->index;
    check->totals = before_first_chunk(index->chunks_offset);
    for (unsigned level = 0; level < index->level_count; level++) {
        check->pages[level].level = level;
        check->pages[level].number = index->levels[level].first_page;
    }
    in->status = nsv_read_metadata(index, check->encoded, in->error);
    for (uint64_t number = 0; number < index->levels[0].entry_count && !in->status; number++) {
        check_chunk(check, number);
        poll_interrupter(in, interrupt, number);
    }
    bool gap = check->totals.offset != index->levels[0].offset;
    if (!in->status && (check->totals.missing != index->missing_count ||
                        check->totals.digest != index->digest || (gap && !index->optional_flags)))
        in->status = nsvi_fail(in->error, NSV_ERROR_DAMAGED,
                               "the index is damaged: the footer does not agree with the chunks");
}

nsv_status nsvi_verify(const nsv_index *index, interrupter interrupt, nsv_error *error) {
    if (!index) return null_argument(error);
    size_t room = ((size_t)1 << chunk_span_log(index->shape)) + STEPS_SLACK;
    verification *check = calloc(1, sizeof *check);
    uint64_t *words = calloc(3 * room, sizeof *words);
    uint8_t *bytes = calloc(
        3 * room + (size_t)max64(max_chunk_size(index->shape), index->metadata_size) + READ_SLACK,
        1);
    nsv_status status = check && words && bytes
                            ? nsvi_start_reading(&check->in, index, first_side(index), error)
                            : out_of_memory(error);
    if (!status) {
        check->steps =
            (step_arrays){bytes, {bytes + room, bytes + 2 * room}, {words, words + room}};
        check->keys = words + 2 * room;
        check->encoded = bytes + 3 * room;
        check_everything(check, interrupt);
        status = nsvi_finish_reading(&check->in);
    }
    free(check);
    free(words);
    free(bytes);
    if (!status && index->optional_flags & OPTIONAL_SERIES)
        status = nsvi_verify_section(index, interrupt, error);
    return status;
}

nsv_status nsv_verify(const nsv_index *index, nsv_error *error) {
    return nsvi_verify(index, (interrupter){NULL, NULL}, error);
}
