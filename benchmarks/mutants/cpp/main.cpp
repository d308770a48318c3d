// The random bench: record|compare TRACE SEED FRAMES
//
// It knows the protocols, and nothing of what a design computes. `record` saves the words that
// come out, and `compare` holds them to those. The status is 1 after a difference, a breach of a
// protocol or a hang.

#include <iostream>

#include "episode.h"

int main(int, char** arguments) {
    const bool recording = std::string(arguments[1]) == "record";
    std::fstream file;
    file.exceptions(std::ios::failbit);
    file.open(arguments[2], std::ios::binary | (recording ? std::ios::out : std::ios::in));
    Random random(std::stoull(arguments[3]));
    const uint64_t total = std::stoull(arguments[4]);

    VerilatedContext context;
    context.threads(1);
    context.randReset(2);
    context.randSeed(1 + random.bits(30));
    Vadapter dut(&context);

    // Many short episodes try resets. Then one long one lets counters and slow faults run up.
    for (uint64_t done = 0, frames; done < total; done += frames) {
        frames = done < total / 2 ? std::min(1 + random.any_scale(5), total - done) : total - done;
        Trace trace;
        if (!recording) trace.load(file);
        Episode episode(dut, trace, Random(random.next()), frames);
        try {
            episode.play();
        } catch (const Difference& difference) {
            std::cout << difference.what() << ", after " << done + episode.frames_sent
                      << " frames\n";
            return 1;
        }
        if (recording) trace.save(file);
    }
    dut.final();
}
