// What the bench sends from one reset to the next. No result that it compares depends on timing.
#pragma once

#include <algorithm>
#include <array>
#include <deque>

#include "random.h"
#include "settings.h"

// The register map of docs/reference/threshold.md.
enum Address { ID = 0x00, STATUS = 0x04, P_NN = 0x08, FLOOR = 0x0C, COUNTERS = 0x1C, END = 0x28 };
constexpr uint32_t LOWEST_P_NN = 0x80000000, HIGHEST_P_NN = 0xFFFFEF39;

struct Step {
    enum Kind {
        SAMPLE,
        WRITE,
        READ,
        GLANCE,  // a read of which only the response code counts, since the value may be changing
        POLL,    // read STATUS until it is 0
        SETTLE,  // wait for every register access to end
        DRAIN,   // wait for that, and for every frame to come out
    } kind;
    uint64_t data = 0;
    uint8_t address = 0, strobes = 0;
    bool missing = false, last = false, starts_frame = false, ends_frame = false;
};

class Script {
public:
    Script(uint64_t seed, uint64_t frames) : random(seed), frames_left(frames) {}

    bool done() const { return steps.empty() && !frames_left; }
    void pop() { steps.pop_front(); }

    const Step& front() {
        if (steps.empty()) add_frame();
        return steps.front();
    }

private:
    static constexpr int64_t HIGHEST = (int64_t{1} << (SAMPLE_BITS - 1)) - 1, LOWEST = ~HIGHEST;

    Random random;
    uint64_t frames_left;
    std::deque<Step> steps;

    void add_frame() {
        const auto values = samples();
        const auto missing = gaps();
        const bool early = HAS_LAST && random.one_in(12);
        const bool absent = !early && random.one_in(16);
        const int words = early ? 1 + random.below(LENGTH) : LENGTH;
        for (int m = 0; m < words; m++) {
            const uint64_t junk = random.next();
            const uint64_t kept = missing[m] ? 0 : (uint64_t{1} << SAMPLE_BITS) - 1;
            steps.push_back({
                .kind = Step::SAMPLE,
                .data = (values[m] & kept) | (junk & ~kept),
                .missing = missing[m],
                .last = m == words - 1 && !absent,
                .starts_frame = m == 0,
                .ends_frame = m == words - 1,
            });
            if (HAS_CONTROL && random.one_in(16 * LENGTH)) add_accesses();
        }
        frames_left--;
        if (random.one_in(frames_left ? 64 : 4)) add_drain();
    }

    std::array<int64_t, LENGTH> samples() {
        const int level = random.one_in(3) ? SAMPLE_BITS - 1 : random.below(SAMPLE_BITS);
        const int64_t peak = int64_t{1} << level;
        // Low bits that are all 0 make exact ties and exact roots likely.
        const int zeros = random.one_in(4) ? random.below(level + 1) : 0;
        const int shape = random.below(6);
        std::array<int64_t, LENGTH> values;
        for (auto& value : values) {
            value = int64_t(random.below(2 * peak + 1)) - peak;
            const int64_t short_by = random.any_scale(level);
            if (shape == 0) value = value < 0 ? -peak : peak;
            if (shape == 1) value = (value < 0 ? -1 : 1) * (peak - short_by);
            if (shape == 2 && !random.one_in(LENGTH / 2)) value = 0;
            value = value >> zeros << zeros;
        }
        if (random.one_in(4)) {
            const int sign = random.one_in(2) ? 1 : -1;
            for (int m = 0; m < LENGTH / 2; m++) values[LENGTH - 1 - m] = sign * values[m];
        }
        for (auto& value : values) value = std::clamp(value, LOWEST, HIGHEST);
        return values;
    }

    std::array<bool, LENGTH> gaps() {
        const uint64_t expected = random.below(random.one_in(2) ? 4 : LENGTH + 1);
        std::array<bool, LENGTH> missing;
        for (auto& flag : missing) flag = random.below(LENGTH) < expected;
        return missing;
    }

    void add_accesses() {
        do {
            if (random.one_in(2)) add_write();
            else add_read();
        } while (!random.one_in(3));
        if (random.one_in(4)) add_read_back(COUNTERS);
    }

    void add_write() {
        Step write{.kind = Step::WRITE, .data = random.any_scale(32), .strobes = 15};
        const int choice = random.below(8);
        if (choice == 0) {
            write.address = P_NN;
            const uint32_t margin = random.any_scale(31);
            const uint32_t end = random.one_in(4) ? LOWEST_P_NN : HIGHEST_P_NN;
            write.data = random.one_in(2) ? end + margin : end - margin;
        } else if (choice < 5) {
            write.address = FLOOR;
            // Mostly low, since a high floor hides the noise level.
            write.data = random.any_scale(random.one_in(2) ? 4 : THRESHOLD_BITS + 1);
            if (random.one_in(16)) write.data = (uint64_t{1} << THRESHOLD_BITS) - random.bits(1);
        } else {
            write.address = any_address();
            if (random.one_in(4)) write.data = random.bits(32);
        }
        if (random.one_in(8)) write.strobes = random.bits(4);
        steps.push_back(write);
    }

    void add_read() {
        const uint8_t address = any_address();
        const bool constant = address < STATUS || address >= END;
        steps.push_back({.kind = constant ? Step::READ : Step::GLANCE, .address = address});
    }

    uint8_t any_address() { return random.one_in(2) ? 4 * random.below(END / 4) : random.bits(8); }

    void add_read_back(int end) {
        steps.insert(steps.end(), {{Step::SETTLE}, {Step::POLL, 0, STATUS}, {Step::SETTLE}});
        for (uint8_t address = ID; address < end; address += 4) {
            steps.push_back({.kind = Step::READ, .address = address});
        }
        steps.push_back({Step::SETTLE});
    }

    void add_drain() {
        steps.push_back({Step::DRAIN});
        if (HAS_CONTROL) add_read_back(END);
    }
};
