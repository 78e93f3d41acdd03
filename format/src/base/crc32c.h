/* The format's checksum (SPEC.md section 1). */
#ifndef NSV_CRC32C_H
#define NSV_CRC32C_H

#include "cpu_paths.h"

NSV_INTERNAL uint32_t nsvi_crc32c(instruction_set isa, uint32_t seed, const uint8_t *bytes,
                                  size_t size);

#endif
