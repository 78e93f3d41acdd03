/* From the steps of a chunk to its bytes (SPEC.md section 6). */
#include "block_encode.h"

#define DEFINE_ENCODER(suffix, isa, attributes)                                                    \
    attributes static uint32_t encode_block_##suffix(                                              \
        layout shape, step_arrays *steps, uint32_t length, uint8_t *out, side_result results[2]) { \
        return encode_block(isa, shape, steps, length, out, results);                              \
    }
FOR_EACH_PATH(DEFINE_ENCODER)

typedef struct {
    uint32_t ends[CHUNK_BLOCKS];
    uint64_t keys[2][CHUNK_BLOCKS], details[2][CHUNK_BLOCKS];
} chunk_table;

static unsigned table_width(layout shape, const chunk_table *table, const chunk_record *record) {
    uint64_t widest = 0;
    for (unsigned slot = 0; slot < shape.side_count; slot++)
        for (unsigned block = 0; block < CHUNK_BLOCKS; block++)
            if (table->keys[slot][block] != EMPTY_KEY)
                widest = max64(widest, table->keys[slot][block] - record->sides[slot].key);
    unsigned width = 2;
    while (width < 8 && max64(widest, table_offset(shape, width, shape.side_count) +
                                          table->ends[CHUNK_BLOCKS - 1]) >= low_mask(8 * width))
        width++;
    return width;
}

static void put_table(layout shape, const chunk_table *table, const chunk_record *record,
                      unsigned width, uint8_t *out) {
    store_le(out, width, 2);
    for (unsigned block = 0; block < CHUNK_BLOCKS; block++) {
        store_le(out + 2 + block * width,
                 table_offset(shape, width, shape.side_count) + table->ends[block], width);
        for (unsigned slot = 0; slot < shape.side_count; slot++) {
            uint8_t *keys = out + table_offset(shape, width, slot);
            uint64_t key = table->keys[slot][block];
            store_le(keys + block * width, key == EMPTY_KEY ? key : key - record->sides[slot].key,
                     width);
            store_le(keys + CHUNK_BLOCKS * width + block * detail_size(shape),
                     table->details[slot][block], detail_size(shape));
        }
    }
}

void nsvi_encode_chunk(instruction_set isa, layout shape, step_arrays *steps, uint32_t length,
                       uint64_t number, uint8_t *out, chunk_record *record) {
    *record = (chunk_record){
        {EMPTY_SUMMARY, EMPTY_SUMMARY}, {ASSUMED_DEPTH, ASSUMED_DEPTH}, 0, 0, length, 0};
    chunk_table table;
    const uint8_t *first_code = steps->codes[0];
    /* The blocks go after the narrowest table, and move in the rare case that it is too narrow. */
    uint8_t *blocks = out + table_offset(shape, 2, shape.side_count);
    uint32_t used = 0;
    side_result results[2] = {{.depth = ASSUMED_DEPTH}, {.depth = ASSUMED_DEPTH}};
    for (unsigned block = 0; block < CHUNK_BLOCKS; block++) {
        uint32_t first = min32(block << shape.block_log, length);
        uint32_t block_length = min32(length - first, 1u << shape.block_log);
        uint32_t size =
            FOR_PATH(encode_block, isa)(shape, steps, block_length, blocks + used, results);
        for (unsigned slot = 0; slot < shape.side_count; slot++) {
            summary least = results[slot].least;
            uint64_t rise = results[slot].depth - depth_of(least.key);
            table.details[slot][block] = size ? least.position |
                                                    (least.ties - 1) << shape.block_log |
                                                    rise << 2 * shape.block_log
                                              : 0;
            record->last_depths[slot] = results[slot].depth;
            table.keys[slot][block] = least.key;
            least.position += size ? first : 0;
            record->sides[slot] = joined(record->sides[slot], least);
        }
        table.ends[block] = used += size;
    }
    if (used) {
        unsigned width = table_width(shape, &table, record);
        uint32_t table_size = table_offset(shape, width, shape.side_count);
        if (width > 2) memmove(out + table_size, blocks, used);
        put_table(shape, &table, record, width, out);
        store64(out + table_size + used, 0);
        record->size = (uint32_t)round_up8(table_size + used);
    }
    record->present = (uint32_t)(steps->codes[0] - first_code);
    record->crc = nsvi_crc32c(isa, (uint32_t)number, out, record->size);
}
