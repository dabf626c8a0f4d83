from libc.stdint cimport uint64_t


cdef inline double uniform(uint64_t *state) noexcept nogil:
    """Draw from (0, 1) by SplitMix64. Each chain has its own state, so threads change no draw."""
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t z = state[0]
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ z >> 27) * 0x94D049BB133111EBULL
    return (((z ^ z >> 31) >> 12) + 0.5) / 4503599627370496.0
