/* What every file of the core needs: compiler hints, little-endian access and failing. */
#ifndef NSV_COMMON_H
#define NSV_COMMON_H

#include "nsvindex.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#ifdef _MSC_VER
#include <intrin.h>
#endif

/* Marks what is shared between files. The amalgamation makes it static. */
#ifndef NSV_INTERNAL
#define NSV_INTERNAL
#endif

/* With its address sanitizer, GCC takes many minutes over the inlined code. */
#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(__SANITIZE_ADDRESS__)
#define INLINE static inline __attribute__((always_inline))
#define FLATTEN __attribute__((flatten))
#elif defined(_MSC_VER)
#define INLINE static __forceinline
#define FLATTEN
#else
#define INLINE static inline
#define FLATTEN
#endif

#if defined(__GNUC__)
#define NOINLINE __attribute__((noinline))
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define PREFETCH(address) __builtin_prefetch((const void *)(address))
#define PRINTF_LIKE(string, first) __attribute__((format(printf, string, first), cold))
#else
#define NOINLINE
#define LIKELY(condition) (condition)
#define UNLIKELY(condition) (condition)
#define PREFETCH(address) ((void)(address))
#define PRINTF_LIKE(string, first)
#endif

#define PRAGMA(text) _Pragma(#text)
#if defined(__clang__)
#define UNROLL(times) PRAGMA(unroll times)
#elif defined(__GNUC__)
#define UNROLL(times) PRAGMA(GCC unroll times)
#else
#define UNROLL(times)
#endif

INLINE uint32_t min32(uint32_t a, uint32_t b) { return a < b ? a : b; }
INLINE uint64_t min64(uint64_t a, uint64_t b) { return a < b ? a : b; }
INLINE uint64_t max64(uint64_t a, uint64_t b) { return a > b ? a : b; }
INLINE uint64_t round_up8(uint64_t size) { return (size + 7) & ~(uint64_t)7; }

/* A choice that data decides, kept free of branches whatever the compiler guesses. */
INLINE uint64_t choose(bool condition, uint64_t if_true, uint64_t if_false) {
#if defined(__x86_64__) && defined(__GNUC__)
    __asm__("testb %1, %1; cmovnz %2, %0" : "+r"(if_false) : "q"(condition), "r"(if_true) : "cc");
    return if_false;
#else
    return if_false ^ ((if_true ^ if_false) & -(uint64_t)condition);
#endif
}

/* Keeps a sum of table entries from being vectorized, which would make it several times slower. */
INLINE uint64_t as_scalar(uint64_t value) {
#if defined(__GNUC__)
    __asm__("" : "+r"(value));
#endif
    return value;
}

INLINE uint64_t load_le(const uint8_t *bytes, unsigned size) {
    uint64_t value = 0;
#if defined(_WIN32) || (defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__)
    memcpy(&value, bytes, size);
#else
    for (unsigned i = 0; i < size; i++) value |= (uint64_t)bytes[i] << 8 * i;
#endif
    return value;
}

INLINE void store_le(uint8_t *bytes, uint64_t value, unsigned size) {
#if defined(_WIN32) || (defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__)
    memcpy(bytes, &value, size);
#else
    for (unsigned i = 0; i < size; i++) bytes[i] = (uint8_t)(value >> 8 * i);
#endif
}

INLINE uint32_t load16(const uint8_t *bytes) { return (uint32_t)load_le(bytes, 2); }
INLINE uint32_t load32(const uint8_t *bytes) { return (uint32_t)load_le(bytes, 4); }
INLINE uint64_t load64(const uint8_t *bytes) { return load_le(bytes, 8); }
INLINE void store64(uint8_t *bytes, uint64_t value) { store_le(bytes, value, 8); }

/* Spells out a table with one entry for each byte, so that no table needs setting up. */
#define FOR_16_BYTES(f, high)                                                                      \
    f(high##0), f(high##1), f(high##2), f(high##3), f(high##4), f(high##5), f(high##6),            \
        f(high##7), f(high##8), f(high##9), f(high##A), f(high##B), f(high##C), f(high##D),        \
        f(high##E), f(high##F)
#define FOR_ALL_BYTES(f)                                                                           \
    FOR_16_BYTES(f, 0x0), FOR_16_BYTES(f, 0x1), FOR_16_BYTES(f, 0x2), FOR_16_BYTES(f, 0x3),        \
        FOR_16_BYTES(f, 0x4), FOR_16_BYTES(f, 0x5), FOR_16_BYTES(f, 0x6), FOR_16_BYTES(f, 0x7),    \
        FOR_16_BYTES(f, 0x8), FOR_16_BYTES(f, 0x9), FOR_16_BYTES(f, 0xA), FOR_16_BYTES(f, 0xB),    \
        FOR_16_BYTES(f, 0xC), FOR_16_BYTES(f, 0xD), FOR_16_BYTES(f, 0xE), FOR_16_BYTES(f, 0xF)

/* Explains `status` in `error`, which may be NULL, and returns it. */
NSV_INTERNAL PRINTF_LIKE(3, 4) nsv_status
    nsvi_fail(nsv_error *error, nsv_status status, const char *format, ...);

INLINE nsv_status out_of_memory(nsv_error *error) {
    nsvi_fail(error, NSV_ERROR_MEMORY, "out of memory");
    return NSV_ERROR_MEMORY;
}

INLINE nsv_status null_argument(nsv_error *error) {
    nsvi_fail(error, NSV_ERROR_ARGUMENT, "a required pointer is NULL");
    return NSV_ERROR_ARGUMENT;
}

#endif
