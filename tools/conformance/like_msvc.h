/* Makes Clang for mingw-w64 take the core's branches for MSVC, and refuse what only GCC has.
 * The system's headers come first, since they do need GCC's extensions. */
#include <fcntl.h>
#include <intrin.h>
#include <inttypes.h>
#include <io.h>
#include <limits.h>
#include <share.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#undef __BYTE_ORDER__
#undef __GNUC__
#undef __clang__
#undef __forceinline
#undef __x86_64__
#define _MSC_VER 1930
#define __forceinline inline
/* Else Clang would add its own <intrin.h> to that of mingw-w64. */
#define __INTRIN_H
#pragma GCC diagnostic ignored "-Wunused-function"
#pragma GCC poison __asm__ __attribute__ __builtin_clzll __builtin_ctzll __builtin_expect
#pragma GCC poison __builtin_prefetch __int128 __typeof__ _Atomic
