// The random bench: record|compare TRACE SEED FRAMES STOP
//
// It knows the protocols, and nothing of what a design computes. `record` saves the words that
// come out, and `compare` holds them to those. It gives up after STOP of its FRAMES. After a
// difference, a breach of a protocol or a hang, it prints the count of frames sent and what
// happened, and its status is 1.

#include <iostream>

#include "episode.h"

int main(int, char** arguments) {
    const bool recording = std::string(arguments[1]) == "record";
    std::fstream file;
    file.exceptions(std::ios::failbit);
    file.open(arguments[2], std::ios::binary | (recording ? std::ios::out : std::ios::in));
    Random random(std::stoull(arguments[3]));
    const uint64_t total = std::stoull(arguments[4]), stop = std::stoull(arguments[5]);

    VerilatedContext context;
    context.threads(1);
    context.randReset(2);
    context.randSeed(1 + random.bits(30));
    Vadapter dut(&context);

    // One long episode lets counters and slow faults run up. Then many short ones try resets.
    for (uint64_t done = 0, frames; done < total && done <= stop; done += frames) {
        frames = done ? std::min(1 + random.any_scale(5), total - done) : (total + 1) / 2;
        Trace trace;
        if (!recording) trace.load(file);
        Episode episode(dut, trace, Random(random.next()), frames);
        try {
            episode.play(stop - done);
        } catch (const Difference& difference) {
            std::cout << done + episode.frames_sent << ' ' << difference.what() << '\n';
            return 1;
        }
        if (recording) trace.save(file);
    }
    dut.final();
}
