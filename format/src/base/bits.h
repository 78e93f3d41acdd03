/* Operations on one 64-bit word. */
#ifndef NSV_BITS_H
#define NSV_BITS_H

#include "cpu_paths.h"

#if NSV_X86
TARGET_AVX2 static inline uint64_t deposit_bmi2(uint64_t bits, uint64_t mask) {
    return _pdep_u64(bits, mask);
}
TARGET_AVX2 static inline uint64_t extract_bmi2(uint64_t bits, uint64_t mask) {
    return _pext_u64(bits, mask);
}
TARGET_AVX2 static inline unsigned trailing_zeros_bmi(uint64_t word) {
    return (unsigned)_tzcnt_u64(word);
}
TARGET_AVX2 static inline unsigned select_bmi2(uint64_t word, unsigned rank) {
    return (unsigned)_tzcnt_u64(_pdep_u64((uint64_t)1 << rank, word));
}
#endif

#define EACH_BYTE UINT64_C(0x0101010101010101)
#define TOP_OF_EACH_BYTE (EACH_BYTE << 7)

/* `count` is below 64. */
INLINE uint64_t low_mask(unsigned count) { return ((uint64_t)1 << count) - 1; }

/* A mask for the first `count` items of a word, however many more there are. */
INLINE uint64_t first_bits(uint32_t count) { return count < 64 ? low_mask(count) : UINT64_MAX; }

/* In both, `word` is not zero. */
INLINE unsigned lowest_bit(uint64_t word) {
#if defined(__GNUC__)
    return (unsigned)__builtin_ctzll(word);
#elif defined(_WIN64)
    unsigned long bit;
    _BitScanForward64(&bit, word);
    return bit;
#else
    unsigned bit = 0;
    while (!(word >> bit & 1)) bit++;
    return bit;
#endif
}

INLINE unsigned highest_bit(uint64_t word) {
#if defined(__GNUC__)
    return 63 ^ (unsigned)__builtin_clzll(word);
#elif defined(_WIN64)
    unsigned long bit;
    _BitScanReverse64(&bit, word);
    return bit;
#else
    unsigned bit = 63;
    while (!(word >> bit)) bit--;
    return bit;
#endif
}

INLINE unsigned lowest_bit_or_any(instruction_set isa, uint64_t word) {
    ON_X86(isa != ISA_PORTABLE, return trailing_zeros_bmi(word));
    return lowest_bit(word | (uint64_t)1 << 63);
}

/* Byte i of the result counts the ones of bytes 0 to i. */
INLINE uint64_t running_byte_counts(uint64_t word) {
    word -= word >> 1 & 0x55 * EACH_BYTE;
    word = (word & 0x33 * EACH_BYTE) + (word >> 2 & 0x33 * EACH_BYTE);
    return ((word + (word >> 4)) & 0x0F * EACH_BYTE) * EACH_BYTE;
}

INLINE unsigned count_ones(instruction_set isa, uint64_t word) {
#if defined(__aarch64__) && defined(__GNUC__)
    return (unsigned)__builtin_popcountll(word);
#endif
    ON_X86(isa != ISA_PORTABLE, return (unsigned)__builtin_popcountll(word));
    return (unsigned)(running_byte_counts(word) >> 56);
}

/* Spreads the low bits of `bits` over the ones of `mask`. */
INLINE uint64_t deposit(instruction_set isa, uint64_t bits, uint64_t mask) {
    ON_X86(isa != ISA_PORTABLE, return deposit_bmi2(bits, mask));
    if (!(mask & (mask + 1))) return bits & mask;
    uint64_t result = 0;
    for (; mask; mask &= mask - 1, bits >>= 1) result |= mask & -mask & -(bits & 1);
    return result;
}

/* Packs the bits of `bits` that lie under the ones of `mask`. */
INLINE uint64_t extract(instruction_set isa, uint64_t bits, uint64_t mask) {
    ON_X86(isa != ISA_PORTABLE, return extract_bmi2(bits, mask));
    if (!(mask & (mask + 1))) return bits & mask;
    uint64_t result = 0;
    for (unsigned packed = 0; mask; mask &= mask - 1, packed++)
        result |= (bits >> lowest_bit(mask) & 1) << packed;
    return result;
}

/* One unaligned load gives at least this many bits from any bit offset. */
#define WINDOW_BITS 56

/* Touches up to 8 bytes from the one that holds bit `at`. */
INLINE uint64_t load_bits(const uint8_t *bytes, uint32_t at) {
    return load64(bytes + (at >> 3)) >> (at & 7);
}

/* Appends bits, overwriting up to 8 bytes past them. */
typedef struct {
    uint8_t *next;
    uint64_t pending;
    unsigned pending_count;
} bit_writer;

/* `count` is at most WINDOW_BITS, and `bits` has nothing above them. */
INLINE void put_bits(bit_writer *writer, uint64_t bits, unsigned count) {
    uint64_t pending = writer->pending | bits << writer->pending_count;
    count += writer->pending_count;
    store64(writer->next, pending);
    writer->next += count >> 3;
    writer->pending = pending >> (count & 56);
    writer->pending_count = count & 7;
}

#endif
