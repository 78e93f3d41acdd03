#include "crc32c.h"

/* A CRC is linear, so a table follows from its entries for the eight single bits. Table k is for
 * a byte that has k more after it in the word. */
#define CRC_OF_BITS(b, c0, c1, c2, c3, c4, c5, c6, c7)                                             \
    (((b) & 1 ? c0 : 0) ^ ((b) & 2 ? c1 : 0) ^ ((b) & 4 ? c2 : 0) ^ ((b) & 8 ? c3 : 0) ^           \
     ((b) & 16 ? c4 : 0) ^ ((b) & 32 ? c5 : 0) ^ ((b) & 64 ? c6 : 0) ^ ((b) & 128 ? c7 : 0))
#define CRC_AFTER_0(b)                                                                             \
    CRC_OF_BITS(b, 0xF26B8303u, 0xE13B70F7u, 0xC79A971Fu, 0x8AD958CFu, 0x105EC76Fu, 0x20BD8EDEu,   \
                0x417B1DBCu, 0x82F63B78u)
#define CRC_AFTER_1(b)                                                                             \
    CRC_OF_BITS(b, 0x13A29877u, 0x274530EEu, 0x4E8A61DCu, 0x9D14C3B8u, 0x3FC5F181u, 0x7F8BE302u,   \
                0xFF17C604u, 0xFBC3FAF9u)
#define CRC_AFTER_2(b)                                                                             \
    CRC_OF_BITS(b, 0xA541927Eu, 0x4F6F520Du, 0x9EDEA41Au, 0x38513EC5u, 0x70A27D8Au, 0xE144FB14u,   \
                0xC76580D9u, 0x8B277743u)
#define CRC_AFTER_3(b)                                                                             \
    CRC_OF_BITS(b, 0xDD45AAB8u, 0xBF672381u, 0x7B2231F3u, 0xF64463E6u, 0xE964B13Du, 0xD725148Bu,   \
                0xABA65FE7u, 0x52A0C93Fu)

static uint32_t crc_portable(uint32_t crc, const uint8_t *bytes, size_t size) {
    static const uint32_t tables[4][256] = {{FOR_ALL_BYTES(CRC_AFTER_0)},
                                            {FOR_ALL_BYTES(CRC_AFTER_1)},
                                            {FOR_ALL_BYTES(CRC_AFTER_2)},
                                            {FOR_ALL_BYTES(CRC_AFTER_3)}};
    for (; size; size -= 4, bytes += 4) {
        crc ^= load32(bytes);
        crc = tables[3][crc & 255] ^ tables[2][crc >> 8 & 255] ^ tables[1][crc >> 16 & 255] ^
              tables[0][crc >> 24];
    }
    return crc;
}

#if NSV_X86
TARGET_AVX2 static uint32_t crc_avx2(uint32_t crc, const uint8_t *bytes, size_t size) {
    uint64_t wide = crc;
    for (; size >= 8; size -= 8, bytes += 8) wide = _mm_crc32_u64(wide, load64(bytes));
    return size ? _mm_crc32_u32((uint32_t)wide, load32(bytes)) : (uint32_t)wide;
}
#endif

uint32_t nsvi_crc32c(instruction_set isa, uint32_t seed, const uint8_t *bytes, size_t size) {
    /* All that the format checksums is a whole number of 4-byte words. */
    size -= size % 4;
    return ~FOR_PATH(crc, isa)(~seed, bytes, size);
}
