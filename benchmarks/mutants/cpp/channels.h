// The two ends of a valid/ready channel, which pause at random.
#pragma once

#include <deque>
#include <optional>
#include <stdexcept>
#include <string>

#include "random.h"
#include "script.h"

// Something at the ports that the clean netlist does not do.
struct Difference : std::runtime_error {
    using std::runtime_error::runtime_error;
};

// Draws pauses. Their habit changes now and then, so that buffers both fill up and run dry.
class Pace {
public:
    explicit Pace(Random& random) : random(random) { change(); }

    uint64_t pause() {
        if (random.one_in(8 * LENGTH)) change();
        // Each scale up to 2^17 cycles takes about the same share of the time.
        const int scale = 5 + random.below(13);
        if (random.one_in(uint64_t{1} << scale)) return random.bits(scale);
        return rarity && random.one_in(rarity) ? 1 + random.bits(longest) : 0;
    }

private:
    Random& random;
    uint64_t rarity;
    int longest;

    void change() {
        longest = random.below(9);
        rarity = random.one_in(2) ? 0 : 1 + random.bits(std::max(longest - 1, 2));
    }
};

// Offers its steps in order, and holds each until it is taken.
class Source {
public:
    explicit Source(Random& random) : pace(random) {}

    std::deque<Step> steps;

    bool valid() const { return !steps.empty() && !idle; }
    bool pausing() const { return idle; }

    // Ends a cycle, and gives the step that was taken in it.
    std::optional<Step> clock(bool ready) {
        if (!valid() || !ready) {
            if (idle) idle--;
            return std::nullopt;
        }
        const Step taken = steps.front();
        steps.pop_front();
        idle = pace.pause();
        return taken;
    }

private:
    Pace pace;
    uint64_t idle = 0;
};

struct Word {
    uint64_t data, rest;
    bool last;

    bool operator==(const Word&) const = default;
};

// Takes words, and holds the design to the rule that an offered word stays as it is.
class Sink {
public:
    Sink(const char* name, Random& random, bool can_stall = true)
        : name(name), random(random), pace(random), can_stall(can_stall) {}

    const std::string name;

    bool ready() const { return !can_stall || (!stall && (held || !waits_for_valid)); }
    bool pausing() const { return can_stall && stall && (held || !waits_for_valid); }

    // Ends a cycle, and says whether the word was taken in it.
    bool clock(bool valid, const Word& word) {
        if (held && !valid) throw Difference(name + ": valid fell in a stall");
        if (held && word != *held) throw Difference(name + ": the word changed in a stall");
        const bool taken = valid && ready();
        if (pausing()) stall--;
        held = valid && !taken ? std::optional(word) : std::nullopt;
        if (taken) {
            stall = pace.pause();
            if (random.one_in(waits_for_valid ? LENGTH : 4 * LENGTH)) waits_for_valid ^= true;
        }
        return taken;
    }

private:
    Random& random;
    Pace pace;
    const bool can_stall;
    uint64_t stall = pace.pause();
    bool waits_for_valid = random.one_in(4);
    std::optional<Word> held;
};
