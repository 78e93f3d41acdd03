/* A part's memory, and its encoding. */
#include "part.h"

static void *allocate(size_t count, size_t size, bool *failed) {
    /* Most of it is for the worst case and never touched. */
    void *memory = malloc((count + STEPS_SLACK) * size);
    *failed |= !memory;
    return memory;
}

nsv_status nsvi_part_new(nsv_type type, nsv_side sides, uint32_t block_size, bool fast,
                         uint32_t capacity, array_part **result, nsv_error *error) {
    if ((unsigned)type > NSV_FLOAT64)
        return nsvi_fail(error, NSV_ERROR_ARGUMENT, "unknown type of values");
    if (sides != NSV_MIN && sides != NSV_MAX && sides != NSV_BOTH)
        return nsvi_fail(error, NSV_ERROR_ARGUMENT, "sides must be NSV_MIN, NSV_MAX or NSV_BOTH");
    if (block_size == 1 || block_size > MAX_BLOCK_SIZE || block_size & (block_size - 1))
        return nsvi_fail(error, NSV_ERROR_ARGUMENT,
                         "block_size must be a power of two from 2 to %u, not %" PRIu32,
                         MAX_BLOCK_SIZE, block_size);
    array_part *part = calloc(1, sizeof *part);
    if (!part) return out_of_memory(error);
    part->isa = nsvi_instruction_set();
    part->type = type;
    part->built_sides = sides;
    unsigned default_log = fast ? FAST_BLOCK_LOG : DEFAULT_BLOCK_LOG;
    part->shape = (layout){block_size ? lowest_bit(block_size) : default_log,
                           sides == NSV_BOTH ? 2 : 1, fast};
    part->capacity = capacity;

    bool failed = false;
    part->missing_room = allocate(capacity, 1, &failed);
    part->chunks = allocate(capacity >> chunk_span_log(part->shape), sizeof *part->chunks, &failed);
    for (unsigned slot = 0; slot < part->shape.side_count; slot++) {
        part_side *side = &part->sides[slot];
        part->steps.codes[slot] = allocate(capacity, 1, &failed);
        part->steps.many_pops[slot] = allocate(capacity, sizeof(uint64_t), &failed);
        side->record_indices = allocate(capacity, sizeof(uint32_t), &failed);
        side->record_ranks = allocate(capacity, sizeof(int64_t), &failed);
        side->stack = allocate(capacity, sizeof(int64_t), &failed);
        for (unsigned i = 0; side->stack && i < STACK_MARGIN; i++) *side->stack++ = INT64_MIN;
    }
    if (failed) {
        nsvi_part_free(part);
        return out_of_memory(error);
    }
    *result = part;
    return NSV_OK;
}

void nsvi_part_free(array_part *part) {
    if (!part) return;
    for (unsigned slot = 0; slot < 2; slot++) {
        part_side *side = &part->sides[slot];
        free(part->steps.codes[slot]);
        free(part->steps.many_pops[slot]);
        free(side->record_indices);
        free(side->record_ranks);
        if (side->stack) free(side->stack - STACK_MARGIN);
    }
    free(part->missing_room);
    free(part->chunks);
    free(part->encoded);
    free(part);
}

void nsvi_part_reset(array_part *part) {
    part->length = part->scanned = part->waiting = 0;
    part->encoded_size = part->chunk_count = 0;
    part->steps.missing = NULL;
    for (unsigned slot = 0; slot < 2; slot++)
        part->sides[slot].height = part->sides[slot].record_count = 0;
}

nsv_status nsvi_part_encode(array_part *part, uint64_t first_chunk, nsv_error *error) {
    step_arrays steps = part->steps;
    uint32_t span = 1u << chunk_span_log(part->shape);
    part->encoded_size = part->chunk_count = 0;
    for (uint32_t done = 0; done < part->length; done += span) {
        size_t needed = part->encoded_size + max_chunk_size(part->shape) + READ_SLACK;
        if (needed > part->encoded_room) {
            uint8_t *larger = realloc(part->encoded, 2 * needed);
            if (!larger) return out_of_memory(error);
            part->encoded = larger;
            part->encoded_room = 2 * needed;
        }
        chunk_record *record = &part->chunks[part->chunk_count];
        nsvi_encode_chunk(part->isa, part->shape, &steps, min32(part->length - done, span),
                          first_chunk + part->chunk_count++, part->encoded + part->encoded_size,
                          record);
        part->encoded_size += record->size;
    }
    return NSV_OK;
}
