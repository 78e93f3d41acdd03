/* As much MessagePack as the description needs, so that an engine links nothing else. */
#include "description.h"

#define MAX_NESTING 32

/* In the order of nsv_type. */
static const char type_names[][3] = {"i1", "i2", "i4", "i8", "u1", "u2",
                                     "u4", "u8", "f4", "f8", "f2", "U"};

static bool text_is(const char *text, size_t size, const char *expected) {
    return size == strlen(expected) && !memcmp(text, expected, size);
}

/* Skips a count of at most `digits` digits, which is 0 if there is none. */
static uint32_t skip_count(const char **text, const char *end, unsigned digits) {
    uint32_t count = 0;
    for (; digits && *text < end && **text >= (count ? '0' : '1') && **text <= '9'; digits--)
        count = 10 * count + (uint32_t)(*(*text)++ - '0');
    return count;
}

bool nsvi_parse_type(const char *name, size_t size, stored_type *type) {
    static const char units[][4] = {"Y]",  "M]",  "W]",  "D]",  "h]",  "m]", "s]",
                                    "ms]", "us]", "ns]", "ps]", "fs]", "as]"};
    const char *end = name + size;
    for (unsigned known = 0; known <= NSV_TEXT; known++) {
        *type = (stored_type){(nsv_type)known, known == NSV_TEXT ? 0 : width_of((nsv_type)known),
                              false};
        if (text_is(name, size, type_names[known])) return true;
    }
    *type = (stored_type){NSV_UINT8, 1, false};
    if (size < 2 || text_is(name, size, "b1")) return size == 2;
    if (*name == 'S') {
        name++;
        *type = (stored_type){NSV_NUMERAL, skip_count(&name, end, 4), false};
        return name == end;
    }
    if (size < 5 || (memcmp(name, "M8[", 3) && memcmp(name, "m8[", 3))) return false;
    name += 3;
    skip_count(&name, end, 9);
    *type = (stored_type){NSV_INT64, 8, true};
    for (size_t i = 0; i < sizeof units / sizeof *units; i++)
        if (text_is(name, (size_t)(end - name), units[i])) return true;
    return false;
}

/* A failure sticks, and all that follows it is ITEM_OTHER. */
typedef struct {
    const uint8_t *next, *end;
    bool failed;
} unpacker;

typedef enum {
    ITEM_NIL,
    ITEM_BOOL,
    ITEM_NATURAL,
    ITEM_NEGATIVE,
    ITEM_STRING,
    ITEM_ARRAY,
    ITEM_MAP,
    ITEM_OTHER
} item_kind;

typedef struct {
    item_kind kind;
    /* A value, or the size of a string, an array or a map. */
    uint64_t number;
    const char *text;
} packed_item;

static bool expect(unpacker *in, bool condition) { return !(in->failed |= !condition); }

static uint64_t take_big_endian(unpacker *in, unsigned size) {
    uint64_t number = 0;
    if (expect(in, size <= (size_t)(in->end - in->next)))
        while (size--) number = number << 8 | *in->next++;
    return number;
}

static packed_item take_payload(unpacker *in, item_kind kind, uint64_t size) {
    const char *text = (const char *)in->next;
    if (!expect(in, size <= (size_t)(in->end - in->next))) return (packed_item){ITEM_OTHER, 0, ""};
    in->next += size;
    return (packed_item){kind, size, text};
}

/* Of an array or a map, only the head. */
static packed_item take_item(unpacker *in) {
    unsigned tag = (unsigned)take_big_endian(in, 1);
    if (!expect(in, tag != 0xC1)) return (packed_item){ITEM_OTHER, 0, ""};
    if (tag < 0x80 || tag >= 0xE0)
        return (packed_item){tag < 0x80 ? ITEM_NATURAL : ITEM_NEGATIVE, tag, ""};
    if (tag < 0xA0) return (packed_item){tag < 0x90 ? ITEM_MAP : ITEM_ARRAY, tag & 15, ""};
    if (tag < 0xC0) return take_payload(in, ITEM_STRING, tag & 31);
    if (tag < 0xC4) return (packed_item){tag == 0xC0 ? ITEM_NIL : ITEM_BOOL, tag & 1, ""};
    /* Binaries, extensions and floats. */
    if (tag < 0xC7) return take_payload(in, ITEM_OTHER, take_big_endian(in, 1u << (tag - 0xC4)));
    if (tag < 0xCA)
        return take_payload(in, ITEM_OTHER, take_big_endian(in, 1u << (tag - 0xC7)) + 1);
    if (tag < 0xCC) return take_payload(in, ITEM_OTHER, 4u << (tag - 0xCA));
    if (tag < 0xD4) {
        unsigned size = 1u << tag % 4;
        uint64_t number = take_big_endian(in, size);
        bool negative = tag >= 0xD0 && number >> (8 * size - 1);
        return (packed_item){negative ? ITEM_NEGATIVE : ITEM_NATURAL, number, ""};
    }
    if (tag < 0xD9) return take_payload(in, ITEM_OTHER, (1u << (tag - 0xD4)) + 1);
    if (tag < 0xDC) return take_payload(in, ITEM_STRING, take_big_endian(in, 1u << (tag - 0xD9)));
    return (packed_item){tag < 0xDE ? ITEM_ARRAY : ITEM_MAP, take_big_endian(in, 2u << tag % 2),
                         ""};
}

/* `depth` containers enclose it. */
static item_kind skip_item(unpacker *in, unsigned depth) {
    packed_item item = take_item(in);
    if ((item.kind == ITEM_ARRAY || item.kind == ITEM_MAP) && expect(in, depth < MAX_NESTING))
        for (uint64_t left = item.number << (item.kind == ITEM_MAP); left && !in->failed; left--)
            skip_item(in, depth + 1);
    return item.kind;
}

static uint64_t take_number(unpacker *in, item_kind kind, uint64_t limit) {
    packed_item item = take_item(in);
    return expect(in, item.kind == kind && item.number <= limit) ? item.number : 0;
}

static packed_item take_type(unpacker *in, stored_type *type) {
    packed_item item = take_item(in);
    expect(in, item.kind == ITEM_STRING && nsvi_parse_type(item.text, (size_t)item.number, type));
    return item;
}

static void skip_label(unpacker *in, bool is_zone) {
    item_kind kind = take_item(in).kind;
    expect(in, kind == ITEM_NIL || kind == ITEM_STRING ||
                   (is_zone && (kind == ITEM_NATURAL || kind == ITEM_NEGATIVE)));
}

/* The required fields come first, in the order in which they are written. */
// clang-format off
typedef enum {
    FIELD_SPANS, FIELD_DESCENDING, FIELD_VALUE_TYPE, FIELD_TIME_TYPE, FIELD_VALUE_ZONE,
    FIELD_TIME_ZONE, FIELD_KEEPS_VALUES, FIELD_KEEPS_TIMES, FIELD_ORIGIN,
    FIELD_SEGMENTS, FIELD_KEY_TYPES, FIELD_KEY_NAMES, FIELD_KEY_ZONES, FIELD_KEY_SIZES,
    FIELD_RUNS, FIELD_SHARED_TIMES, FIELD_TIME_STEP, FIELD_VALUE_NAME, FIELD_TIME_NAME, FIELD_UNITS,
    FIELD_UNKNOWN
} description_field;

static const char field_names[][16] = {
    "spans", "descending", "value_type", "time_type", "value_zone",
    "time_zone", "keeps_values", "keeps_times", "origin",
    "segments", "key_types", "key_names", "key_zones", "key_sizes",
    "runs", "shared_times", "time_step", "value_name", "time_name", "units"};
// clang-format on

#define REQUIRED_FIELDS ((1u << FIELD_SEGMENTS) - 1)
#define KEY_FIELDS (15u << FIELD_KEY_TYPES)

static void take_key_field(unpacker *in, description_field field, section_description *about) {
    size_t count = (size_t)take_number(in, ITEM_ARRAY, NSV_MAX_KEY_COLUMNS);
    expect(in, count && (!about->key_columns || count == about->key_columns));
    about->key_columns = count;
    for (size_t i = 0; i < count; i++)
        if (field == FIELD_KEY_TYPES)
            take_type(in, &about->keys[i]);
        else if (field == FIELD_KEY_SIZES)
            about->key_sizes[i] = take_number(in, ITEM_NATURAL, INT64_MAX);
        else
            skip_label(in, field == FIELD_KEY_ZONES);
}

static void take_field(unpacker *in, description_field field, section_description *about) {
    uint64_t *const counts[FIELD_UNKNOWN + 1] = {[FIELD_SPANS] = &about->spans,
                                                 [FIELD_SEGMENTS] = &about->segments,
                                                 [FIELD_RUNS] = &about->runs};
    bool *const flags[FIELD_UNKNOWN + 1] = {[FIELD_DESCENDING] = &about->descending,
                                            [FIELD_KEEPS_VALUES] = &about->keeps_values,
                                            [FIELD_KEEPS_TIMES] = &about->keeps_times,
                                            [FIELD_SHARED_TIMES] = &about->shared_times};
    if (counts[field]) {
        *counts[field] = take_number(in, ITEM_NATURAL, INT64_MAX);
    } else if (flags[field]) {
        *flags[field] = take_number(in, ITEM_BOOL, 1);
    } else if (field == FIELD_VALUE_TYPE) {
        take_type(in, &about->value);
    } else if (field == FIELD_TIME_TYPE) {
        packed_item name = take_type(in, &about->time);
        memset(about->time_unit, 0, sizeof about->time_unit);
        if (!in->failed && about->time.has_unit)
            memcpy(about->time_unit, name.text, (size_t)name.number);
    } else if (field == FIELD_TIME_STEP) {
        expect(in, take_number(in, ITEM_ARRAY, 2) == 2);
        about->step_numerator = take_number(in, ITEM_NATURAL, INT64_MAX);
        about->step_denominator = take_number(in, ITEM_NATURAL, INT64_MAX);
        expect(in, about->step_denominator);
    } else if (KEY_FIELDS >> field & 1) {
        take_key_field(in, field, about);
    } else if (field == FIELD_ORIGIN || field == FIELD_UNKNOWN) {
        expect(in, skip_item(in, 1) == ITEM_MAP || field == FIELD_UNKNOWN);
    } else {
        skip_label(in, field == FIELD_VALUE_ZONE || field == FIELD_TIME_ZONE);
    }
}

bool nsvi_parse_description(const uint8_t *bytes, size_t size, section_description *about) {
    unpacker in = {bytes, bytes + size, false};
    memset(about, 0, sizeof *about);
    uint32_t seen = 0;
    for (uint64_t left = take_number(&in, ITEM_MAP, size); left && !in.failed; left--) {
        packed_item name = take_item(&in);
        if (!expect(&in, name.kind == ITEM_STRING)) break;
        unsigned field = 0;
        while (field < FIELD_UNKNOWN &&
               !text_is(name.text, (size_t)name.number, field_names[field]))
            field++;
        seen |= 1u << field;
        take_field(&in, (description_field)field, about);
    }
    about->is_panel = seen >> FIELD_SEGMENTS & 1;
    about->has_runs = seen >> FIELD_RUNS & 1;
    expect(&in, in.next == in.end && (seen & REQUIRED_FIELDS) == REQUIRED_FIELDS);
    expect(&in, about->value.type != NSV_TEXT && about->time.type != NSV_TEXT);
    expect(&in, !about->key_columns || (seen & KEY_FIELDS) == KEY_FIELDS);
    expect(&in, about->is_panel || !(about->key_columns || about->shared_times));
    expect(&in,
           !about->step_denominator || (about->time.type <= NSV_UINT64 && !about->keeps_times));
    for (size_t i = 0; i < about->key_columns; i++)
        expect(&in, about->keys[i].type == NSV_TEXT || !about->key_sizes[i]);
    return !in.failed;
}

enum { TAG_MAP = 0x80, TAG_ARRAY = 0x90, TAG_STRING = 0xA0, TAG_NIL = 0xC0, TAG_FALSE = 0xC2 };

static void pack_tag(uint8_t **out, size_t tag) { *(*out)++ = (uint8_t)tag; }

static void pack_big_endian(uint8_t **out, unsigned tag, uint64_t number, unsigned size) {
    pack_tag(out, tag);
    while (size--) pack_tag(out, (uint8_t)(number >> 8 * size));
}

/* In its shortest form, as other writers do. */
static void pack_natural(uint8_t **out, uint64_t number) {
    unsigned log = number >> 32 ? 3 : number >> 16 ? 2 : number >> 8 ? 1 : 0;
    if (number < 0x80)
        pack_tag(out, (size_t)number);
    else
        pack_big_endian(out, 0xCC + log, number, 1u << log);
}

/* Of under 32 bytes. */
static void pack_string(uint8_t **out, const char *text) {
    pack_tag(out, TAG_STRING + strlen(text));
    while (*text) pack_tag(out, (uint8_t)*text++);
}

static void pack_key_field(uint8_t **out, unsigned field, const section_description *about) {
    if (about->key_columns < 16)
        pack_tag(out, TAG_ARRAY + about->key_columns);
    else
        pack_big_endian(out, 0xDC, about->key_columns, 2);
    for (size_t i = 0; i < about->key_columns; i++)
        if (field == FIELD_KEY_TYPES)
            pack_string(out, type_names[about->keys[i].type]);
        else if (field == FIELD_KEY_SIZES)
            pack_natural(out, about->key_sizes[i]);
        else
            pack_tag(out, TAG_NIL);
}

static void pack_field(uint8_t **out, unsigned field, const section_description *about) {
    pack_string(out, field_names[field]);
    if (field == FIELD_SPANS || field == FIELD_SEGMENTS) {
        pack_natural(out, field == FIELD_SPANS ? about->spans : about->segments);
    } else if (field == FIELD_VALUE_TYPE) {
        pack_string(out, type_names[about->value.type]);
    } else if (field == FIELD_TIME_TYPE) {
        pack_string(out, about->time.has_unit ? about->time_unit : type_names[about->time.type]);
    } else if (field == FIELD_TIME_STEP) {
        pack_tag(out, TAG_ARRAY + 2);
        pack_natural(out, about->step_numerator);
        pack_natural(out, about->step_denominator);
    } else if (KEY_FIELDS >> field & 1) {
        pack_key_field(out, field, about);
    } else {
        bool is_zone = field == FIELD_VALUE_ZONE || field == FIELD_TIME_ZONE;
        pack_tag(out, is_zone ? TAG_NIL : field == FIELD_ORIGIN ? TAG_MAP : TAG_FALSE);
    }
}

size_t nsvi_pack_description(const section_description *about,
                             uint8_t bytes[PACKED_DESCRIPTION_SIZE]) {
    uint32_t fields = REQUIRED_FIELDS | (about->is_panel ? 1u << FIELD_SEGMENTS | KEY_FIELDS : 0) |
                      (about->step_denominator ? 1u << FIELD_TIME_STEP : 0);
    uint8_t *out = bytes + 1;
    bytes[0] = TAG_MAP;
    for (unsigned field = 0; field < FIELD_UNKNOWN; field++) {
        if (!(fields >> field & 1)) continue;
        bytes[0]++;
        pack_field(&out, field, about);
    }
    return (size_t)(out - bytes);
}
