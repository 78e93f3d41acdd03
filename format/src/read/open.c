/* Opening an index: its header, footer and metadata (SPEC.md section 3). */
#include "span_table.h"

/* 1 MiB remembers the checks of 8 * 10^9 elements at the default block size. The cache grows past
 * that only when a byte can no longer tell apart all that share it: at 250 times as many. */
#define CHECKED_LOG_LIMIT 20

nsv_status nsvi_copy_bytes(const nsv_index *index, uint64_t offset, size_t size, void *buffer,
                           nsv_error *error) {
    if (!size) return NSV_OK;
    if (index->bytes)
        memcpy(buffer, index->bytes + offset, size);
    else if (index->read(index->read_context, offset, size, buffer))
        return nsvi_fail(error, NSV_ERROR_IO, "cannot read %" PRIu64 " bytes at offset %" PRIu64,
                         (uint64_t)size, offset);
    return NSV_OK;
}

static nsv_status damaged_part(nsv_error *error, const char *problem) {
    return nsvi_fail(error, NSV_ERROR_DAMAGED, "the index is damaged: %s", problem);
}

static nsv_status read_header(nsv_index *index, uint32_t *crc, nsv_error *error) {
    if (!index->size) return nsvi_fail(error, NSV_ERROR_NOT_INDEX, "the file is empty");
    uint8_t header[HEADER_SIZE];
    size_t size = (size_t)min64(index->size, HEADER_SIZE);
    nsv_status status = nsvi_copy_bytes(index, 0, size, header, error);
    if (status) return status;
    if (memcmp(header, HEADER_MAGIC, size < MAGIC_SIZE ? size : MAGIC_SIZE))
        return nsvi_fail(error, NSV_ERROR_NOT_INDEX,
                         "not an nsvindex file: the header has the wrong magic number");
    if (size < HEADER_SIZE)
        return nsvi_fail(error, NSV_ERROR_TRUNCATED, "the index is truncated inside its header");
    *crc = load32(header + HEADER_CRC);
    if (!checksum_holds(index->isa, 0, header, HEADER_CRC, *crc))
        return damaged_part(error, "the header fails its checksum");

    uint32_t version = load16(header + HEADER_VERSION);
    uint32_t required = load32(header + HEADER_REQUIRED_FLAGS);
    if (version > NSV_FORMAT_VERSION)
        return nsvi_fail(error, NSV_ERROR_UNSUPPORTED,
                         "the index has format version %" PRIu32 ", newer than version %d that "
                         "this release reads: upgrade nsvindex",
                         version, NSV_FORMAT_VERSION);
    if (required & ~REQUIRED_FAST_LAYOUT)
        return nsvi_fail(error, NSV_ERROR_UNSUPPORTED,
                         "the index has unknown required flags 0x%" PRIx32 ": upgrade nsvindex",
                         required & ~REQUIRED_FAST_LAYOUT);

    uint8_t sides = header[HEADER_SIDES], block_log = header[HEADER_BLOCK_LOG];
    index->metadata_size = load32(header + HEADER_METADATA_SIZE);
    if (!version || sides < NSV_MIN || sides > NSV_BOTH || block_log < MIN_BLOCK_LOG ||
        block_log > MAX_BLOCK_LOG)
        return damaged_part(error, "the header has an impossible version, side or block size");
    if (index->metadata_size > MAX_METADATA_SIZE)
        return damaged_part(error, "the header declares more than 1 MiB of metadata");
    index->sides = (nsv_side)sides;
    index->shape = (layout){block_log, sides == NSV_BOTH ? 2 : 1, required & REQUIRED_FAST_LAYOUT};
    index->optional_flags = load32(header + HEADER_OPTIONAL_FLAGS);
    index->metadata_crc = load32(header + HEADER_METADATA_CRC);
    index->chunks_offset = HEADER_SIZE + round_up8(index->metadata_size);
    return NSV_OK;
}

/* Returns where the directory ends. */
static uint64_t lay_out_directory(nsv_index *index, uint64_t offset) {
    unsigned span_log = chunk_span_log(index->shape);
    uint64_t entries = (index->length + low_mask(span_log)) >> span_log;
    index->levels[0].offset = offset;
    while (entries) {
        uint32_t entry_size = node_offset(index->level_count, index->shape.side_count);
        uint64_t pages = pages_for(entries);
        index->levels[index->level_count++] =
            (directory_level){offset, entries, index->page_count, entry_size,
                              PAGE_HEADER_SIZE + PAGE_ENTRIES * entry_size};
        offset += pages * PAGE_HEADER_SIZE + entries * entry_size;
        index->page_count += pages;
        entries = pages > 1 ? pages : 0;
    }
    return offset;
}

static nsv_status read_footer(nsv_index *index, uint32_t header_crc, nsv_error *error) {
    if (index->size < index->chunks_offset + FOOTER_SIZE)
        return nsvi_fail(error, NSV_ERROR_TRUNCATED, "the index is truncated: it has no footer");
    uint8_t footer[FOOTER_SIZE];
    uint64_t footer_offset = index->size - FOOTER_SIZE;
    nsv_status status = nsvi_copy_bytes(index, footer_offset, FOOTER_SIZE, footer, error);
    if (status) return status;
    if (memcmp(footer + FOOTER_END_MAGIC, FOOTER_MAGIC, MAGIC_SIZE))
        return nsvi_fail(error, NSV_ERROR_TRUNCATED,
                         "the index is truncated: it does not end with a footer (if other data "
                         "follows it, give its length)");
    if (!checksum_holds(index->isa, header_crc, footer, FOOTER_CRC, load32(footer + FOOTER_CRC)))
        return damaged_part(error, "the footer fails its checksum");
    uint64_t size = load64(footer + FOOTER_TOTAL_SIZE);
    if (size != index->size)
        return nsvi_fail(error, NSV_ERROR_DAMAGED,
                         "the index is damaged: its footer says %" PRIu64
                         " bytes, but there are %" PRIu64,
                         size, index->size);

    index->length = load64(footer + FOOTER_LENGTH);
    index->missing_count = load64(footer + FOOTER_MISSING);
    index->digest = load32(footer + FOOTER_DIGEST);
    uint64_t directory = load64(footer + FOOTER_DIRECTORY);
    if (index->length > MAX_LENGTH || index->missing_count > index->length ||
        directory < index->chunks_offset || directory > footer_offset ||
        lay_out_directory(index, directory) != footer_offset)
        return damaged_part(error, "the footer does not agree with the size of the index");
    return NSV_OK;
}

static nsv_status open_index(nsv_index source, nsv_index **result, nsv_error *error) {
    source.isa = nsvi_instruction_set();
    source.decoder = nsvi_block_decoder(source.isa);
    uint32_t header_crc = 0;
    nsv_status status = read_header(&source, &header_crc, error);
    if (!status) status = read_footer(&source, header_crc, error);
    if (status) return status;

    source.detail_size = detail_size(source.shape);
    source.narrow_keys[0] = table_offset(source.shape, 2, 0);
    source.narrow_keys[1] = table_offset(source.shape, 2, 1);
    source.narrow_table = table_offset(source.shape, 2, source.shape.side_count);
    source.mean_chunk_size = ((source.levels[0].offset - source.chunks_offset) << MEAN_SIZE_SHIFT) /
                             max64(source.levels[0].entry_count, 1);

    /* What a callback returns is checked every time: its one slot stays 0, which is no tag. */
    uint64_t parts = source.page_count + source.levels[0].entry_count;
    unsigned log = 0;
    while (parts >> log > (log < CHECKED_LOG_LIMIT ? 0 : UINT8_MAX - 1)) log++;
    source.checked_log = source.bytes ? log : 63;
    source.checked_mask = source.bytes ? low_mask(log) : 0;
    size_t spans = source.shape.side_count * span_table_length(&source);
    nsv_index *index =
        calloc(1, sizeof *index + MAX_LEVELS * sizeof *index->checked_levels +
                      spans * sizeof *index->room_for_spans + (size_t)source.checked_mask + 1);
    if (!index) return out_of_memory(error);
    *index = source;
    index->room_for_spans = (extreme *)(void *)(index + 1);
    index->checked_levels = (level_checks *)(void *)(index->room_for_spans + spans);
    index->checked = (ATOMIC(uint8_t) *)(void *)(index->checked_levels + MAX_LEVELS);
    *result = index;
    return NSV_OK;
}

nsv_status nsv_open_memory(const void *data, size_t size, nsv_index **index, nsv_error *error) {
    if (index) *index = NULL;
    if (!index || (size && !data)) return null_argument(error);
    return open_index((nsv_index){.bytes = data, .size = size}, index, error);
}

nsv_status nsv_open_reader(nsv_read_fn read, void *context, uint64_t size, nsv_index **index,
                           nsv_error *error) {
    if (index) *index = NULL;
    if (!index || !read) return null_argument(error);
    return open_index((nsv_index){.read = read, .read_context = context, .size = size}, index,
                      error);
}

void nsv_close(nsv_index *index) { free(index); }

int64_t nsv_length(const nsv_index *index) { return index ? (int64_t)index->length : 0; }

int64_t nsv_missing_count(const nsv_index *index) {
    return index ? (int64_t)index->missing_count : 0;
}

nsv_side nsv_sides(const nsv_index *index) { return index ? index->sides : NSV_BOTH; }

size_t nsv_metadata_size(const nsv_index *index) { return index ? index->metadata_size : 0; }

nsv_status nsv_read_metadata(const nsv_index *index, void *buffer, nsv_error *error) {
    if (!index || (index->metadata_size && !buffer)) return null_argument(error);
    /* The caller's buffer has no room for the padding, so the last word is read apart. */
    size_t rest = index->metadata_size % 8, whole = index->metadata_size - rest;
    uint8_t last[8] = {0};
    nsv_status status = nsvi_copy_bytes(index, HEADER_SIZE, whole, buffer, error);
    if (!status && rest) status = nsvi_copy_bytes(index, HEADER_SIZE + whole, 8, last, error);
    if (status) return status;
    if (rest) memcpy((uint8_t *)buffer + whole, last, rest);
    uint32_t crc = nsvi_crc32c(index->isa, 0, buffer, whole);
    if (!checksum_holds(index->isa, crc, last, rest ? 8 : 0, index->metadata_crc))
        return damaged_part(error, "the metadata fails its checksum");
    if (load64(last) >> 8 * rest) return damaged_part(error, "the metadata's padding is not zero");
    return NSV_OK;
}
