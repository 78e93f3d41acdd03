#include "recovery.h"

#include "../query/queries.h"

/* The current side's part of a record, as if the depth before the chunk were ASSUMED_DEPTH. */
static void recover_side(reading *in, uint64_t number, uint64_t *depth, chunk_record *record) {
    uint64_t correction = ASSUMED_DEPTH - *depth;
    summary least = node_summary(in, 0, node_at(in, 0, number), number);
    if (least.key != EMPTY_KEY) {
        least.key += 2 * correction;
        least.position -= number * record->length;
    }
    chunk_view chunk = chunk_at(in, number);
    record->present = 0;
    for (uint64_t block = number << CHUNK_LOG; block < (number + 1) << CHUNK_LOG; block++) {
        block_view view;
        block_streams streams;
        if (!view_block(in, &chunk, block, &view)) continue;
        *depth = view.last_depth;
        record->present += view.length;
        if (in->index->missing_count && kind_of_block(&view) == BLOCK_ANY &&
            decoded_well(in, block, locate_streams(ISA_PORTABLE, BLOCK_ANY, &view, &streams)))
            record->present -= streams.missing.ones;
    }
    record->sides[in->slot] = least;
    record->last_depths[in->slot] = *depth + correction;
}

nsv_status nsvi_recover_records(const nsv_index *index, uint64_t first, size_t count,
                                uint64_t depths[2], chunk_record *records, nsv_error *error) {
    reading in;
    nsv_status status = nsvi_start_reading(&in, index, first_side(index), error);
    if (status) return status;
    for (size_t i = 0; i < count && !in.status; i++) {
        chunk_place place = place_of_chunk(&in, node_at(&in, 0, first + i), first + i);
        records[i] = (chunk_record){{EMPTY_SUMMARY, EMPTY_SUMMARY},
                                    {ASSUMED_DEPTH, ASSUMED_DEPTH},
                                    place.size,
                                    place.crc,
                                    1u << chunk_span_log(index->shape),
                                    0};
        for (unsigned slot = 0; slot < index->shape.side_count; slot++) {
            nsvi_switch_side(&in, slot);
            recover_side(&in, first + i, &depths[slot], &records[i]);
        }
    }
    return nsvi_finish_reading(&in);
}

nsv_status nsvi_recover_stack(const nsv_index *index, nsv_side side, uint64_t stop, size_t count,
                              int64_t *depths, nsv_error *error) {
    reading in;
    nsv_status status = nsvi_start_reading(&in, index, side, error);
    if (status) return status;
    /* All that came after an entry lies above it, so it is the last of its depth or less. */
    for (size_t i = 0; i < count && !in.status; i++)
        depths[i] =
            (int64_t)nsvi_last_below(&in, stop, min64(2 * (uint64_t)depths[i] + 1, ANY_KEY));
    return nsvi_finish_reading(&in);
}
