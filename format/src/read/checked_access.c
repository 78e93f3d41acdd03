#include "checked_access.h"

#include "span_table.h"

typedef struct {
    uint64_t number, last_use;
    uint8_t *bytes;
    size_t capacity;
} read_buffer;

struct read_buffers {
    read_buffer pages[PAGES_KEPT], chunks[CHUNKS_KEPT];
    uint64_t clock;
};

void nsvi_switch_side(reading *in, unsigned slot) {
    in->slot = slot;
    notice_checked_pages(in);
}

nsv_status nsvi_reject_side(const nsv_index *index, nsv_side side, nsv_error *error) {
    if (!index) return null_argument(error);
    if (side != NSV_MIN && side != NSV_MAX)
        return nsvi_fail(error, NSV_ERROR_ARGUMENT, "a query's side must be NSV_MIN or NSV_MAX");
    return nsvi_fail(error, NSV_ERROR_SIDE,
                     "the %s side was not built: this index has only the %s side",
                     side == NSV_MIN ? "min" : "max", side == NSV_MIN ? "max" : "min");
}

void nsvi_free_buffers(read_buffers *buffers) {
    for (unsigned i = 0; i < PAGES_KEPT; i++) free(buffers->pages[i].bytes);
    for (unsigned i = 0; i < CHUNKS_KEPT; i++) free(buffers->chunks[i].bytes);
    free(buffers);
}

void nsvi_report_damage(reading *in, const char *part, uint64_t number, const char *problem) {
    if (!in->status)
        in->status = nsvi_fail(in->error, NSV_ERROR_DAMAGED,
                               "the index is damaged: %s %" PRIu64 " %s", part, number, problem);
}

/* A page or a chunk; `number` counts pages first, as the cache of checks does. */
typedef struct {
    uint64_t number, offset;
    uint32_t size, chunk_crc;
} index_part;

static bool passes_check(reading *in, index_part part, const uint8_t *bytes) {
    const nsv_index *index = in->index;
    bool is_page = part.number < index->page_count;
    uint64_t number = is_page ? part.number : part.number - index->page_count;
    if (is_page ? checksum_holds(index->isa, (uint32_t)number ^ index->digest, bytes + 4,
                                 part.size - 4, load32(bytes))
                : checksum_holds(index->isa, (uint32_t)number, bytes, part.size, part.chunk_crc))
        return true;
    in->status = nsvi_fail(in->error, NSV_ERROR_DAMAGED,
                           "the index is damaged: %s %" PRIu64 ", at bytes %" PRIu64 " to %" PRIu64
                           ", fails its checksum",
                           is_page ? "directory page" : "chunk", number, part.offset,
                           part.offset + part.size);
    return false;
}

/* The buffer that holds the part, or else the one unused for longest. */
static read_buffer *buffer_for(reading *in, index_part part) {
    bool is_page = part.number < in->index->page_count;
    read_buffer *buffers = is_page ? in->buffers->pages : in->buffers->chunks, *oldest = buffers;
    for (unsigned i = 0; i < (is_page ? PAGES_KEPT : CHUNKS_KEPT); i++) {
        if (buffers[i].last_use && buffers[i].number == part.number) return &buffers[i];
        if (buffers[i].last_use < oldest->last_use) oldest = &buffers[i];
    }
    oldest->last_use = 0;
    return oldest;
}

static const uint8_t *read_part(reading *in, index_part part) {
    if (!in->buffers && !(in->buffers = calloc(1, sizeof *in->buffers))) {
        in->status = out_of_memory(in->error);
        return NULL;
    }
    read_buffer *buffer = buffer_for(in, part);
    /* Pages all get the same room, so that one in use never moves. */
    size_t needed = (size_t)max64(part.size, MAX_PAGE_SIZE) + READ_SLACK;
    if (buffer->capacity < needed) {
        if (buffer->last_use) {
            nsvi_report_damage(in, "chunk", part.number - in->index->page_count, "changed in size");
            return NULL;
        }
        free(buffer->bytes);
        buffer->bytes = calloc(needed, 1);
        buffer->capacity = buffer->bytes ? needed : 0;
        if (!buffer->bytes) in->status = out_of_memory(in->error);
    }
    if (!in->status && !buffer->last_use) {
        in->status = nsvi_copy_bytes(in->index, part.offset, part.size, buffer->bytes, in->error);
        if (!in->status) passes_check(in, part, buffer->bytes);
    }
    if (in->status) return NULL;
    buffer->number = part.number;
    buffer->last_use = ++in->buffers->clock;
    return buffer->bytes;
}

static void mark_checked(const nsv_index *index, uint64_t number) {
    uint8_t earlier =
        exchange_shared(&index->checked[number & index->checked_mask], check_tag(index, number));
    if (earlier || number >= index->page_count ||
        index->page_count + index->levels[0].entry_count > index->checked_mask)
        return;
    unsigned level = index->level_count - 1;
    while (number < index->levels[level].first_page) level--;
    const directory_level *pages = &index->levels[level];
    level_checks *checks = &index->checked_levels[level];
    if (increment_shared(&checks->pages_passed) < pages_for(pages->entry_count)) return;
    for (unsigned slot = 0; slot < index->shape.side_count; slot++) {
        checks->first_nodes[slot] =
            index->bytes + pages->offset + PAGE_HEADER_SIZE + node_offset(level, slot);
        if (level != 1 || !span_table_length(index)) continue;
        reading side = {.index = index};
        nsvi_switch_side(&side, slot);
        PUBLISH(checks->span_tables[slot], fill_span_table(&side));
    }
}

static const uint8_t *fetch_part(reading *in, index_part part) {
    if (in->status) return NULL;
    if (!in->index->bytes) return read_part(in, part);
    if (in->index->read && in->index->read(in->index->read_context, part.offset, part.size, NULL)) {
        in->status = NSV_ERROR_IO;
        return NULL;
    }
    const uint8_t *bytes = in->index->bytes + part.offset;
    if (!passes_check(in, part, bytes)) return NULL;
    mark_checked(in->index, part.number);
    notice_checked_pages(in);
    return bytes;
}

const uint8_t *nsvi_fetch_page(reading *in, unsigned level, uint64_t page) {
    static const uint8_t blank[MAX_PAGE_SIZE] = {0};
    const directory_level *pages = &in->index->levels[level];
    uint32_t entries = (uint32_t)min64(pages->entry_count - (page << PAGE_LOG), PAGE_ENTRIES);
    const uint8_t *bytes = fetch_part(
        in, (index_part){pages->first_page + page, pages->offset + page * pages->page_size,
                         PAGE_HEADER_SIZE + entries * pages->entry_size, 0});
    return bytes ? bytes : blank;
}

const uint8_t *nsvi_checked_node(reading *in, unsigned level, uint64_t entry) {
    return node_in(in, level, page_at(in, level, entry >> PAGE_LOG), entry);
}

void nsvi_view_chunk(reading *in, uint64_t number, uint64_t least_key, chunk_place place,
                     chunk_view *view) {
    const nsv_index *index = in->index;
    *view = empty_chunk();
    if (least_key == EMPTY_KEY) return;
    const uint8_t *bytes =
        is_checked(index, index->page_count + number) && is_among_chunks(index, place)
            ? index->bytes + place.offset
            : nsvi_fetch_chunk(in, number, place);
    uint32_t width = bytes ? load16(bytes) : 0;
    uint32_t table_size = table_offset(index->shape, width, index->shape.side_count);
    if (width < 2 || width > 8 || table_size > place.size)
        nsvi_report_damage(in, "chunk", number, "is malformed");
    else
        *view = (chunk_view){bytes,      bytes + table_offset(index->shape, width, in->slot),
                             least_key,  UINT64_MAX >> (64 - 8 * width),
                             place.size, width,
                             table_size};
}

const uint8_t *nsvi_fetch_chunk(reading *in, uint64_t number, chunk_place place) {
    const nsv_index *index = in->index;
    if (!is_among_chunks(index, place) || place.size > max_chunk_size(index->shape) ||
        place.size % 8)
        nsvi_report_damage(in, "chunk", number, "is out of place");
    return fetch_part(
        in, (index_part){index->page_count + number, place.offset, place.size, place.crc});
}
