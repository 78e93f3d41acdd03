#include "section.h"

nsv_status nsvi_section_page(const nsv_series *series, uint64_t page, uint8_t *buffer,
                             const uint8_t **bytes, nsv_error *error) {
    const nsv_index *index = series->index;
    uint64_t offset = page << SECTION_PAGE_LOG;
    size_t size = (size_t)min64(series->body_size - offset, SECTION_PAGE_SIZE);
    uint8_t crc[4];
    nsv_status status = nsvi_copy_bytes(index, series->body_offset + series->body_size + 4 * page,
                                        sizeof crc, crc, error);
    if (!status && !series->body)
        status = nsvi_copy_bytes(index, series->body_offset + offset, size, buffer, error);
    if (status) return status;
    *bytes = series->body ? series->body + offset : buffer;
    if (!checksum_holds(index->isa, (uint32_t)page, *bytes, size, load32(crc)))
        return nsvi_fail(
            error, NSV_ERROR_DAMAGED,
            "the index is damaged: its series section fails the checksum of page %" PRIu64, page);
    if (series->body) exchange_shared(&series->checked[page], 1);
    return NSV_OK;
}

static nsv_status read_trailer(nsv_series *series, nsv_error *error) {
    const nsv_index *index = series->index;
    uint64_t end = index->levels[0].offset, room = end - index->chunks_offset;
    if (room < SECTION_TRAILER_SIZE) return damaged_section(error, "is absent");
    uint8_t trailer[SECTION_TRAILER_SIZE];
    nsv_status status =
        nsvi_copy_bytes(index, end - sizeof trailer, sizeof trailer, trailer, error);
    if (status) return status;
    if (!checksum_holds(index->isa, 0, trailer, 12, load32(trailer + 12)))
        return damaged_section(error, "fails the checksum of its trailer");
    uint64_t size = load64(trailer), described = load32(trailer + 8);
    uint64_t rest = round_up8(4 * section_pages(size)) + sizeof trailer;
    if (size > room || rest > room - size || size % 8 || !described ||
        described > min64(size, MAX_METADATA_SIZE))
        return damaged_section(error, "does not fit the file");
    series->body_offset = end - rest - size;
    series->body_size = size;
    series->description_size = described;
    series->body = index->bytes ? index->bytes + series->body_offset : NULL;
    return NSV_OK;
}

static uint64_t size_of_arrays(const nsv_series *series) {
    return series->body_size - round_up8(series->description_size);
}

static nsv_status read_description(nsv_series *series, nsv_error *error) {
    uint64_t offset = size_of_arrays(series), first = offset >> SECTION_PAGE_LOG;
    uint64_t pages = section_pages(series->body_size) - first;
    uint8_t *buffer = series->body ? NULL : malloc((size_t)(pages << SECTION_PAGE_LOG));
    nsv_status status = series->body || buffer ? NSV_OK : out_of_memory(error);
    const uint8_t *bytes = NULL;
    /* Backwards, so that `bytes` is left at the first. */
    while (!status && pages--)
        status =
            nsvi_section_page(series, first + pages,
                              buffer ? buffer + (pages << SECTION_PAGE_LOG) : NULL, &bytes, error);
    if (!status && !nsvi_parse_description(bytes + offset % SECTION_PAGE_SIZE,
                                           (size_t)series->description_size, &series->about))
        status = damaged_section(error, "has a malformed description");
    free(buffer);
    return status;
}

/* Whether the counts agree with each other. They are then at most the index's length. */
static bool count_segments(nsv_series *series) {
    section_description *about = &series->about;
    uint64_t length = series->index->length, least = length > 0;
    if (!about->is_panel) about->segments = least;
    uint64_t axis = about->shared_times ? length / max64(about->segments, 1) : length;
    series->axis_length = (int64_t)axis;
    return least <= about->segments && about->segments <= about->spans && about->spans <= length &&
           (!about->shared_times || axis * about->segments == length) &&
           (!about->has_runs || (least <= about->runs && about->runs <= axis));
}

/* Whether the arrays fill the body. */
static bool place_arrays(nsv_series *series) {
    const section_description *about = &series->about;
    uint64_t spans = about->spans, segments = about->segments, axis = (uint64_t)series->axis_length;
    uint64_t value = about->value.width, time = about->time.width;
    array_place *arrays = series->arrays;
    arrays[ARRAY_STARTS] = (array_place){0, spans + 1, 8};
    arrays[ARRAY_ENDS] = (array_place){0, 2 * spans, time};
    arrays[ARRAY_STEPS] = (array_place){0, spans, 4};
    arrays[ARRAY_OFFSETS] = (array_place){0, LANDMARK_COUNT * spans, 2};
    arrays[ARRAY_VALUES] = (array_place){0, LANDMARK_COUNT * spans, value};
    arrays[ARRAY_TIMES] = (array_place){0, LANDMARK_COUNT * spans, time};
    arrays[ARRAY_ALL_VALUES] =
        (array_place){0, about->keeps_values ? series->index->length : 0, value};
    arrays[ARRAY_ALL_TIMES] = (array_place){0, about->keeps_times ? axis : 0, time};
    arrays[ARRAY_SEGMENT_SPANS] = (array_place){0, about->is_panel ? segments + 1 : 0, 8};
    for (size_t i = 0; i < about->key_columns; i++) {
        bool is_text = about->keys[i].type == NSV_TEXT;
        arrays[ARRAY_KEYS + 2 * i] =
            (array_place){0, segments + is_text, is_text ? 8 : about->keys[i].width};
        arrays[ARRAY_KEYS + 2 * i + 1] = (array_place){0, about->key_sizes[i], 1};
    }
    arrays[ARRAY_KEY_ORDER] = (array_place){0, about->key_columns ? segments : 0, 8};
    arrays[ARRAY_RUN_STARTS] = (array_place){0, about->runs == axis ? 0 : about->runs, 8};
    arrays[ARRAY_RUN_ROWS] = (array_place){0, about->runs, 8};

    uint64_t offset = 0, size = size_of_arrays(series);
    for (array_place *array = arrays; array < arrays + ARRAY_COUNT; array++) {
        if (array->count && array->count > (size - offset) / array->width) return false;
        array->offset = offset;
        offset += round_up8(array->count * array->width);
    }
    return offset == size;
}

static nsv_series_facts facts_of(const section_description *about) {
    nsv_series_facts facts = {
        .schema = {about->value.type, about->time.type, "", about->key_columns, {NSV_INT8}},
        .segments = (int64_t)about->segments,
        .descending = about->descending,
        .needs_values = !about->keeps_values,
        .needs_times = !about->keeps_times && !about->step_denominator,
        .shared_times = about->shared_times};
    memcpy(facts.schema.time_unit, about->time_unit, sizeof about->time_unit);
    for (size_t i = 0; i < about->key_columns; i++) facts.schema.key_types[i] = about->keys[i].type;
    return facts;
}

nsv_status nsvi_open_section(const nsv_index *index, nsv_series **result, nsv_error *error) {
    if (!(index->optional_flags & OPTIONAL_SERIES))
        return nsvi_fail(error, NSV_ERROR_UNSUPPORTED, "the index is not that of a series");
    nsv_series source = {.index = index};
    nsv_status status = read_trailer(&source, error);
    if (status) return status;
    uint64_t pages = section_pages(source.body_size);
    nsv_series *series = pages < SIZE_MAX / 2 ? calloc(1, sizeof *series + (size_t)pages) : NULL;
    if (!series) return out_of_memory(error);
    *series = source;
    series->checked = (ATOMIC(uint8_t) *)(void *)(series + 1);
    status = read_description(series, error);
    if (!status && !(count_segments(series) && place_arrays(series)))
        status = damaged_section(error, "contradicts its size");
    if (status) {
        free(series);
        return status;
    }
    series->facts = facts_of(&series->about);
    *result = series;
    return NSV_OK;
}

nsv_status nsv_series_open(const nsv_index *index, nsv_series **series, nsv_error *error) {
    if (series) *series = NULL;
    if (!index || !series) return null_argument(error);
    if (index->optional_flags & OPTIONAL_SERIES && index->sides != NSV_BOTH)
        return nsvi_reject_side(index, opposite_side(index->sides), error);
    return nsvi_open_section(index, series, error);
}

void nsv_series_close(nsv_series *series) { free(series); }

const nsv_series_facts *nsv_series_describe(const nsv_series *series) {
    return series ? &series->facts : NULL;
}
