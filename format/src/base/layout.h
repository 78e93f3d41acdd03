/* Where things are in a file, and what a summary is (SPEC.md sections 2.3, 3, 6 and 7). */
#ifndef NSV_LAYOUT_H
#define NSV_LAYOUT_H

#include "bits.h"

#define HEADER_MAGIC "\x89NSV\r\n\x1a\n"
#define FOOTER_MAGIC "NSV-END\n"
#define MAGIC_SIZE 8

enum {
    HEADER_VERSION = 8,
    HEADER_SIDES = 10,
    HEADER_BLOCK_LOG = 11,
    HEADER_REQUIRED_FLAGS = 12,
    HEADER_OPTIONAL_FLAGS = 16,
    HEADER_METADATA_SIZE = 20,
    HEADER_METADATA_CRC = 24,
    HEADER_CRC = 28,
    HEADER_SIZE = 32
};

enum {
    FOOTER_LENGTH = 0,
    FOOTER_MISSING = 8,
    FOOTER_DIRECTORY = 16,
    FOOTER_TOTAL_SIZE = 24,
    FOOTER_DIGEST = 32,
    FOOTER_CRC = 36,
    FOOTER_END_MAGIC = 40,
    FOOTER_SIZE = 48
};

enum { PAGE_RESERVED = 4, PAGE_FIRST_CHUNK = 8, PAGE_HEADER_SIZE = 16 };
enum { LEAF_CHUNK_END = 0, LEAF_CHUNK_CRC = 4, LEAF_CHUNK_SIZE = 8 };
enum { NODE_KEY = 0, NODE_WINNERS = 8 };
enum { LEAF_POSITION = 12, LEAF_TIES = 14, LEAF_NODE_SIZE = 16 };
enum { UPPER_POSITION = 16, UPPER_TIES = 24, UPPER_NODE_SIZE = 32 };

#define REQUIRED_FAST_LAYOUT 1u

#define MAX_LENGTH ((uint64_t)1 << 48)
#define MAX_METADATA_SIZE ((uint32_t)1 << 20)
#define MIN_BLOCK_LOG 1
#define MAX_BLOCK_LOG 13
#define MAX_BLOCK_SIZE (1u << MAX_BLOCK_LOG)
/* Half of this would miss the size bound of SPEC.md; twice would double the cost of a scan. */
#define DEFAULT_BLOCK_LOG 10
/* The least that keeps the fast layout within 5.5 bits per element. */
#define FAST_BLOCK_LOG 9

#define CHUNK_LOG 3
#define CHUNK_BLOCKS (1u << CHUNK_LOG)
#define PAGE_LOG 5
#define PAGE_ENTRIES (1u << PAGE_LOG)
#define MAX_PAGE_SIZE (PAGE_HEADER_SIZE + PAGE_ENTRIES * 2 * UPPER_NODE_SIZE)
#define MAX_LEVELS 9

/* Readers load whole words, up to this far past what they use. In a file, the footer is there. */
#define READ_SLACK 16

/* The options that decide the bytes. */
typedef struct {
    unsigned block_log, side_count;
    bool fast;
} layout;

INLINE unsigned chunk_span_log(layout shape) { return shape.block_log + CHUNK_LOG; }
INLINE unsigned detail_size(layout shape) { return (3 * shape.block_log + 7) / 8; }

/* Where the keys of a side start in a chunk's table; for `side_count`, where the table ends. */
INLINE unsigned table_offset(layout shape, unsigned width, unsigned slot) {
    return 2 + CHUNK_BLOCKS * (width + slot * (width + detail_size(shape)));
}

/* No element takes 64 bits, even one that pops MAX_LENGTH entries. */
INLINE uint32_t max_chunk_size(layout shape) { return (8u << chunk_span_log(shape)) + 1024; }

/* Where a side's node starts in a directory entry; for `side_count`, the size of the entry. */
INLINE unsigned node_offset(unsigned level, unsigned slot) {
    return level ? slot * UPPER_NODE_SIZE : LEAF_CHUNK_SIZE + slot * LEAF_NODE_SIZE;
}

INLINE uint64_t pages_for(uint64_t entries) { return (entries + PAGE_ENTRIES - 1) >> PAGE_LOG; }

#define EMPTY_KEY UINT64_MAX
/* Above the key of every present element. */
#define ANY_KEY ((uint64_t)1 << 62)

/* The leftmost extreme of a range. */
typedef struct {
    uint64_t key, position;
} extreme;

typedef struct {
    uint64_t key, position, ties;
} summary;

#define NO_EXTREME ((extreme){EMPTY_KEY, 0})
#define EMPTY_SUMMARY ((summary){EMPTY_KEY, 0, 0})

INLINE uint64_t depth_of(uint64_t key) { return (key >> 1) + (key & 1); }

/* The key of the later elements that tie with one that has `key`. */
INLINE uint64_t tie_key(uint64_t key) { return key + (key & 1); }

/* right < tie_key(left), in a form that also lets everything win against EMPTY_KEY. */
INLINE bool wins(uint64_t right, uint64_t left) { return right <= ((left - 1) | 1); }

INLINE extreme better(extreme left, extreme right) {
#if NSV_X86
    /* Compilers turn two choices on one condition into a branch, which data makes unpredictable. */
    __asm__("cmp %3, %2; cmovae %3, %0; cmovae %4, %1"
            : "+&r"(left.key), "+&r"(left.position)
            : "r"((left.key - 1) | 1), "r"(right.key), "r"(right.position)
            : "cc");
    return left;
#else
    bool won = wins(right.key, left.key);
    return (extreme){choose(won, right.key, left.key), choose(won, right.position, left.position)};
#endif
}

INLINE summary joined(summary left, summary right) {
    if (wins(right.key, left.key)) return right;
    if (right.key == tie_key(left.key)) left.ties += right.ties;
    return left;
}

/* The threshold that the key of the answer to `search` is the nearest to lie below. */
INLINE uint64_t neighbor_limit(nsv_search search, uint64_t key) {
    if (search == NSV_NEXT) return tie_key(key);
    if (search == NSV_NEXT_OR_EQUAL) return tie_key(key) + 1;
    return search == NSV_PREV ? tie_key(key) - 1 : key | 1;
}

INLINE bool looks_back(nsv_search search) { return search >= NSV_PREV; }

#endif
