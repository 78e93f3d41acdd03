#!/usr/bin/env bash
# A short, repeatable run of the fuzz target under ASan and UBSan. Usage: sanitize.sh [ROUNDS]
set -euo pipefail
cd "$(dirname "$0")/../.."
out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT
flags="-std=c11 -O0 -g -fsanitize=address,undefined -fno-sanitize-recover=all -DNSV_SKIP_CHECKSUMS"
flags="$flags -DSPAN_LENGTH=7"

printf '%s\n' format/src/*/*.c tools/fuzz/*.c | xargs -P "$(nproc)" -I {} sh -c \
    "${CC:-cc} $flags -Iformat/include -Iformat/src -c {} -o $out/\$(basename {}).o"
${CC:-cc} $flags "$out"/*.o -o "$out/seeded"
"$out/seeded" "${1:-300}" format/golden/valid/*.nsv
