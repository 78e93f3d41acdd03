// sdsl::rmq_succinct_sct behind the interface of peer.py.
#include <cstdint>

#include <sdsl/rmq_support.hpp>

namespace {

struct array_view {
    using size_type = size_t;
    using value_type = int32_t;
    const int32_t *values;
    size_t length;
    size_t size() const { return length; }
    int32_t operator[](size_t i) const { return values[i]; }
};

struct both_sides {
    sdsl::rmq_succinct_sct<true> minima;
    sdsl::rmq_succinct_sct<false> maxima;
    explicit both_sides(const array_view &array) : minima(&array), maxima(&array) {}
};

template <class Side>
void answer(const Side &side, size_t count, const int64_t *starts, const int64_t *stops,
            int64_t *answers) {
    for (size_t i = 0; i < count; i++) answers[i] = side(starts[i], stops[i] - 1);
}

} // namespace

extern "C" {

both_sides *peer_build(const int32_t *values, size_t length) {
    return new both_sides(array_view{values, length});
}

void peer_free(both_sides *peer) { delete peer; }

size_t peer_bytes_for_minima(const both_sides *peer) { return sdsl::size_in_bytes(peer->minima); }

void peer_query(const both_sides *peer, int maxima, size_t count, const int64_t *starts,
                const int64_t *stops, int64_t *answers) {
    if (maxima)
        answer(peer->maxima, count, starts, stops, answers);
    else
        answer(peer->minima, count, starts, stops, answers);
}
}
