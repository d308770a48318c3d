// Seeded random numbers, at every scale.
#pragma once

#include <cstdint>

class Random {
public:
    explicit Random(uint64_t seed) : state(seed) {}

    // SplitMix64, which gives the same numbers under any compiler.
    uint64_t next() {
        uint64_t z = state += 0x9e3779b97f4a7c15;
        z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
        z = (z ^ z >> 27) * 0x94d049bb133111eb;
        return z ^ z >> 31;
    }

    uint64_t below(uint64_t limit) { return static_cast<unsigned __int128>(next()) * limit >> 64; }
    bool one_in(uint64_t count) { return below(count) == 0; }
    uint64_t bits(int count) { return below(uint64_t{1} << count); }

    // A number under 2^most, about as likely to have one count of bits as another.
    uint64_t any_scale(int most) { return bits(below(most + 1)); }

private:
    uint64_t state;
};
