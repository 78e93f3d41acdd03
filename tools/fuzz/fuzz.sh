#!/usr/bin/env bash
# Coverage-guided fuzzing under ASan and UBSan; needs clang and libFuzzer (libclang-rt-dev).
# Usage: fuzz.sh [SECONDS [LIBFUZZER_FLAG...]]. The corpus and any findings stay in build/fuzz.
set -euo pipefail
cd "$(dirname "$0")/../.."
out=build/fuzz
mkdir -p "$out/corpus"
printf "V%s" "$(seq 60)" >"$out/corpus/values"

# Tracing comparisons would take half of the time, and the seeds already have the magic numbers.
clang -std=c11 -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
    -fno-sanitize-coverage=trace-cmp \
    -DNSV_SKIP_CHECKSUMS -DSPAN_LENGTH=7 -Iformat/include -Iformat/src format/src/*/*.c \
    tools/fuzz/{harness,series}.c -o "$out/fuzzer"
"$out/fuzzer" -max_total_time="${1:-1800}" -timeout=10 -malloc_limit_mb=64 -max_len=32768 \
    -artifact_prefix="$out/" -print_final_stats=1 "${@:2}" \
    "$out/corpus" format/golden/valid format/golden/invalid
