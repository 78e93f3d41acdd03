/* Writing an index in one pass (SPEC.md section 3). */
#include "builder.h"

#include "../encode/directory.h"
#include "rank_stack.h"

struct nsv_builder {
    array_part *part;
    nsv_write_fn write;
    void *write_context;
    bool usable;
    uint32_t header_crc;
    chunk_totals totals;

    void *temporary_file;
    scratch_space scratch;
    rank_stack stacks[2];
    /* The directory's entries, level after level. */
    spill entries;
};

static nsv_status write_out(nsv_builder *builder, const void *bytes, size_t size,
                            nsv_error *error) {
    if (!size || !builder->write(builder->write_context, bytes, size)) return NSV_OK;
    return nsvi_fail(error, NSV_ERROR_IO, "cannot write the index");
}

static nsv_status write_header(nsv_builder *builder, uint32_t optional_flags, const void *metadata,
                               size_t metadata_size, nsv_error *error) {
    const array_part *part = builder->part;
    size_t size = HEADER_SIZE + (size_t)round_up8(metadata_size);
    uint8_t *header = calloc(size, 1);
    if (!header) return out_of_memory(error);
    memcpy(header, HEADER_MAGIC, MAGIC_SIZE);
    store_le(header + HEADER_VERSION, NSV_FORMAT_VERSION, 2);
    header[HEADER_SIDES] = (uint8_t)part->built_sides;
    header[HEADER_BLOCK_LOG] = (uint8_t)part->shape.block_log;
    store_le(header + HEADER_REQUIRED_FLAGS, part->shape.fast ? REQUIRED_FAST_LAYOUT : 0, 4);
    store_le(header + HEADER_OPTIONAL_FLAGS, optional_flags, 4);
    store_le(header + HEADER_METADATA_SIZE, metadata_size, 4);
    if (metadata_size) memcpy(header + HEADER_SIZE, metadata, metadata_size);
    store_le(header + HEADER_METADATA_CRC,
             nsvi_crc32c(part->isa, 0, header + HEADER_SIZE, size - HEADER_SIZE), 4);
    builder->header_crc = nsvi_crc32c(part->isa, 0, header, HEADER_CRC);
    store_le(header + HEADER_CRC, builder->header_crc, 4);
    builder->totals = before_first_chunk(size);
    nsv_status status = write_out(builder, header, size, error);
    free(header);
    return status;
}

nsv_status nsvi_builder_new(nsv_type type, nsv_side sides, uint32_t block_size, bool fast,
                            uint32_t optional_flags, const void *metadata, size_t metadata_size,
                            nsv_write_fn write, void *context, nsv_builder **result,
                            nsv_error *error) {
    if (result) *result = NULL;
    if (!result || !write || (metadata_size && !metadata)) return null_argument(error);
    if (metadata_size > MAX_METADATA_SIZE)
        return nsvi_fail(error, NSV_ERROR_ARGUMENT,
                         "metadata takes %" PRIu64 " bytes, more than the limit of 1 MiB",
                         (uint64_t)metadata_size);
    nsv_builder *builder = calloc(1, sizeof *builder);
    if (!builder) return out_of_memory(error);
    builder->write = write;
    builder->write_context = context;
    builder->usable = true;
    builder->scratch = nsvi_temporary_file(&builder->temporary_file);
    builder->stacks[0].groups = (spill){.scratch = &builder->scratch, .turn = 0};
    builder->stacks[1].groups = (spill){.scratch = &builder->scratch, .turn = 1};
    builder->entries = (spill){.scratch = &builder->scratch, .turn = 2};
    nsv_status status =
        nsvi_part_new(type, sides, block_size, fast, PART_LENGTH, &builder->part, error);
    if (!status) status = write_header(builder, optional_flags, metadata, metadata_size, error);
    if (status)
        nsv_builder_free(builder);
    else
        *result = builder;
    return status;
}

nsv_status nsv_builder_new(nsv_type type, nsv_side sides, uint32_t block_size, const void *metadata,
                           size_t metadata_size, nsv_write_fn write, void *context,
                           nsv_builder **result, nsv_error *error) {
    return nsvi_builder_new(type, sides, block_size, false, 0, metadata, metadata_size, write,
                            context, result, error);
}

nsv_status nsv_builder_new_with_layout(nsv_type type, nsv_side sides, uint32_t block_size,
                                       nsv_layout chosen, const void *metadata,
                                       size_t metadata_size, nsv_write_fn write, void *context,
                                       nsv_builder **result, nsv_error *error) {
    if (result) *result = NULL;
    if ((unsigned)chosen > NSV_LAYOUT_FAST)
        return nsvi_fail(error, NSV_ERROR_ARGUMENT, "unknown layout");
    return nsvi_builder_new(type, sides, block_size, chosen == NSV_LAYOUT_FAST, 0, metadata,
                            metadata_size, write, context, result, error);
}

void nsvi_builder_use_scratch(nsv_builder *builder, scratch_space scratch) {
    builder->scratch = scratch;
}

void nsv_builder_free(nsv_builder *builder) {
    if (!builder) return;
    nsvi_part_free(builder->part);
    nsvi_close_temporary_file(builder->temporary_file);
    free(builder->stacks[0].groups.bytes);
    free(builder->stacks[1].groups.bytes);
    free(builder->entries.bytes);
    free(builder);
}

static nsv_status link_side(rank_stack *stack, array_part *part, unsigned slot, nsv_error *error) {
    const part_side *side = &part->sides[slot];
    if (!side->record_count) return NSV_OK;
    if (!stack->groups.bytes) add_earlier_pops(part, slot, 0, 1, true);
    for (size_t record = 0; record < side->record_count; record++) {
        int64_t rank = side->record_ranks[record];
        uint64_t pops = 0;
        bool blue = false;
        for (; has_ranks(stack); stack->height--, pops++) {
            nsv_status status = stack->height ? NSV_OK : unpack_group(stack, error);
            if (status) return status;
            int64_t top = stack->top[stack->height - 1];
            if (top < rank) break;
            blue = top == rank;
        }
        if (pops)
            add_earlier_pops(part, slot, record, pops, blue);
        else if (!stack->height)
            break;
    }
    return FOR_PATH(push_ranks, part->isa)(stack, side->stack, side->height, error);
}

nsv_status nsvi_builder_link(nsv_builder *builder, array_part *part, nsv_error *error) {
    nsv_status status = NSV_OK;
    for (unsigned slot = 0; slot < part->shape.side_count && !status; slot++)
        status = link_side(&builder->stacks[slot], part, slot, error);
    return status;
}

nsv_status nsvi_builder_commit(nsv_builder *builder, const uint8_t *encoded, size_t size,
                               const void *records, size_t count, nsv_error *error) {
    for (size_t i = 0; i < count; i++) {
        chunk_record record;
        memcpy(&record, (const uint8_t *)records + i * sizeof record, sizeof record);
        directory_entry entry = nsvi_place_chunk(builder->part->isa, &builder->totals, &record);
        nsv_status status = nsvi_spill_push(&builder->entries, &entry, sizeof entry, error);
        if (status) return status;
    }
    if (builder->totals.length > MAX_LENGTH)
        return nsvi_fail(error, NSV_ERROR_ARGUMENT, "an index holds at most 2^48 elements");
    return write_out(builder, encoded, size, error);
}

nsv_status nsvi_builder_add_optional(nsv_builder *builder, const void *bytes, size_t size,
                                     nsv_error *error) {
    builder->totals.offset += size;
    return write_out(builder, bytes, size, error);
}

static nsv_status flush_part(nsv_builder *builder, nsv_error *error) {
    array_part *part = builder->part;
    nsvi_part_close(part);
    nsv_status status = nsvi_builder_link(builder, part, error);
    if (!status) status = nsvi_part_encode(part, builder->totals.chunk_count, error);
    if (!status)
        status = nsvi_builder_commit(builder, part->encoded, part->encoded_size, part->chunks,
                                     part->chunk_count, error);
    nsvi_part_reset(part);
    return status;
}

static nsv_status reject_unusable(nsv_error *error) {
    return nsvi_fail(error, NSV_ERROR_ARGUMENT, "the builder has finished or failed");
}

nsv_status nsv_builder_append(nsv_builder *builder, const void *values, const uint8_t *missing,
                              size_t count, nsv_error *error) {
    if (!builder || (count && !values)) return null_argument(error);
    if (!builder->usable) return reject_unusable(error);
    array_part *part = builder->part;
    nsv_status status = NSV_OK;
    for (size_t done = 0, taken; done < count && !status; done += taken) {
        taken = (size_t)min64(count - done, part->capacity - part->length);
        nsvi_part_add(part, (const uint8_t *)values + done * size_of_type(part->type),
                      missing ? missing + done : NULL, (uint32_t)taken);
        if (part->length == part->capacity) status = flush_part(builder, error);
    }
    builder->usable = !status;
    return status;
}

/* Each page leaves its own entry on the spill, where the next level finds it. */
static nsv_status write_directory(nsv_builder *builder, uint64_t *size, nsv_error *error) {
    directory_page page = {0};
    uint64_t read = 0;
    for (uint64_t count = builder->totals.chunk_count; count; page.level++) {
        for (uint64_t done = 0; done < count; done += page.count, page.number++) {
            uint8_t bytes[MAX_PAGE_SIZE];
            directory_entry parent;
            page.count = (unsigned)min64(count - done, PAGE_ENTRIES);
            nsv_status status = nsvi_spill_read(&builder->entries, (read + done) * sizeof parent,
                                                page.count * sizeof parent, page.entries, error);
            if (status) return status;
            uint32_t page_size = nsvi_encode_page(builder->part->isa, builder->part->shape,
                                                  builder->totals.digest, &page, bytes, &parent);
            *size += page_size;
            status = write_out(builder, bytes, page_size, error);
            if (!status) status = nsvi_spill_push(&builder->entries, &parent, sizeof parent, error);
            if (status) return status;
        }
        read += count;
        count = count > PAGE_ENTRIES ? pages_for(count) : 0;
    }
    return NSV_OK;
}

nsv_status nsvi_builder_finish(nsv_builder *builder, const void *optional, size_t size,
                               nsv_error *error) {
    if (!builder) return null_argument(error);
    if (!builder->usable) return reject_unusable(error);
    builder->usable = false;
    uint64_t directory_size = 0;
    nsv_status status = flush_part(builder, error);
    if (!status) status = nsvi_builder_add_optional(builder, optional, size, error);
    if (!status) status = write_directory(builder, &directory_size, error);
    if (status) return status;

    const chunk_totals *totals = &builder->totals;
    uint8_t footer[FOOTER_SIZE];
    store64(footer + FOOTER_LENGTH, totals->length);
    store64(footer + FOOTER_MISSING, totals->missing);
    store64(footer + FOOTER_DIRECTORY, totals->offset);
    store64(footer + FOOTER_TOTAL_SIZE, totals->offset + directory_size + FOOTER_SIZE);
    store_le(footer + FOOTER_DIGEST, totals->digest, 4);
    store_le(footer + FOOTER_CRC,
             nsvi_crc32c(builder->part->isa, builder->header_crc, footer, FOOTER_CRC), 4);
    memcpy(footer + FOOTER_END_MAGIC, FOOTER_MAGIC, MAGIC_SIZE);
    return write_out(builder, footer, FOOTER_SIZE, error);
}

nsv_status nsv_builder_finish(nsv_builder *builder, nsv_error *error) {
    return nsvi_builder_finish(builder, NULL, 0, error);
}
