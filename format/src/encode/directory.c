#include "directory.h"

directory_entry nsvi_place_chunk(instruction_set isa, chunk_totals *totals,
                                 const chunk_record *record) {
    directory_entry entry = {
        {record->sides[0], record->sides[1]}, totals->offset, record->size, record->crc};
    for (unsigned slot = 0; slot < 2; slot++) {
        uint64_t correction = totals->depths[slot] - ASSUMED_DEPTH;
        if (entry.sides[slot].key != EMPTY_KEY) {
            entry.sides[slot].key += 2 * correction;
            entry.sides[slot].position += totals->length;
        }
        totals->depths[slot] = record->last_depths[slot] + correction;
    }
    uint8_t crc[4];
    store_le(crc, record->crc, sizeof crc);
    totals->digest = nsvi_crc32c(isa, totals->digest, crc, sizeof crc);
    totals->length += record->length;
    totals->missing += record->length - record->present;
    totals->offset += record->size;
    totals->chunk_count++;
    return entry;
}

static void put_node(layout shape, unsigned level, summary least, uint32_t winners, uint8_t *node) {
    store64(node + NODE_KEY, least.key);
    store_le(node + NODE_WINNERS, winners, 4);
    if (level) {
        store64(node + UPPER_POSITION, least.position);
        store64(node + UPPER_TIES, least.ties);
    } else if (least.key != EMPTY_KEY) {
        store_le(node + LEAF_POSITION, least.position & low_mask(chunk_span_log(shape)), 2);
        store_le(node + LEAF_TIES, least.ties - 1, 2);
    }
}

uint32_t nsvi_encode_page(instruction_set isa, layout shape, uint32_t digest,
                          const directory_page *page, uint8_t *out, directory_entry *parent) {
    const directory_entry *entries = page->entries;
    uint32_t entry_size = node_offset(page->level, shape.side_count);
    uint32_t size = PAGE_HEADER_SIZE + page->count * entry_size, winners[2] = {0, 0};
    memset(out, 0, size);
    *parent = (directory_entry){{EMPTY_SUMMARY, EMPTY_SUMMARY}, 0, 0, 0};
    for (unsigned k = 0; k < page->count; k++) {
        uint8_t *entry = out + PAGE_HEADER_SIZE + k * entry_size;
        if (!page->level) {
            store_le(entry + LEAF_CHUNK_END,
                     entries[k].offset + entries[k].size - entries[0].offset, 4);
            store_le(entry + LEAF_CHUNK_CRC, entries[k].crc, 4);
        }
        for (unsigned slot = 0; slot < shape.side_count; slot++) {
            summary least = entries[k].sides[slot];
            while (winners[slot] &&
                   wins(least.key, entries[highest_bit(winners[slot])].sides[slot].key))
                winners[slot] ^= 1u << highest_bit(winners[slot]);
            winners[slot] |= 1u << k;
            put_node(shape, page->level, least, winners[slot],
                     entry + node_offset(page->level, slot));
            parent->sides[slot] = joined(parent->sides[slot], least);
        }
    }
    if (!page->level) store64(out + PAGE_FIRST_CHUNK, entries[0].offset);
    store_le(out, nsvi_crc32c(isa, (uint32_t)page->number ^ digest, out + 4, size - 4), 4);
    return size;
}
