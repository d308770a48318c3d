// Plays one script against the design, cycle by cycle, and watches every channel.
#pragma once

#include "Vadapter.h"
#include "channels.h"
#include "script.h"
#include "trace.h"

class Episode {
public:
    Episode(Vadapter& dut, Trace& trace, Random seeds, uint64_t frames)
        : dut(dut), trace(trace), script(seeds.next(), frames), random(seeds.next()) {}

    uint64_t frames_sent = 0;

    // Starts with a reset. It ends at any time after the last step, so the next reset cuts in.
    void play(uint64_t most_frames) {
        reset(random.one_in(2) ? 1 : 2 + random.any_scale(4));
        while (!script.done()) {
            if (frames_sent > most_frames) return;
            while (!script.done() && start(script.front())) script.pop();
            cycle();
        }
        for (uint64_t left = random.bits(3 + random.below(8)); left; left--) cycle();
    }

private:
    // A counter of frames may lag a little behind the frame's last word.
    static constexpr uint64_t QUIET_CYCLES = 16;

    Vadapter& dut;
    Trace& trace;
    Script script;
    Random random;
    Source input{random}, aw{random}, w{random}, ar{random};
    Sink output{"output", random, HAS_OUTPUT_READY};
    Sink pairs{"pairs", random}, b{"B", random}, r{"R", random};
    std::deque<Step> reads;
    uint64_t frames_begun = 0, output_words = 0, pairs_words = 0, pairs_frames = 0, writes = 0;
    uint64_t cycles_quiet = 0, cycles_waited = 0;

    bool settled() const { return !writes && reads.empty(); }

    bool pausing() const {
        const bool registers =
            aw.pausing() || w.pausing() || ar.pausing() || b.pausing() || r.pausing();
        return input.pausing() || output.pausing() || pairs.pausing() || (HAS_CONTROL && registers);
    }

    bool drained() const {
        const bool all_out = output_words == frames_sent * LENGTH &&
                             (!HAS_PAIRS || pairs_frames == frames_sent);
        return all_out && input.steps.empty() && settled() && cycles_quiet >= QUIET_CYCLES;
    }

    // Hands a step to its channels, unless it has to wait. A write and the first word of a frame
    // keep their order, so that each frame's settings are certain. With no ready on the input, a
    // frame waits until the one before it has come out.
    bool start(const Step& step) {
        switch (step.kind) {
        case Step::SAMPLE:
            if (!input.steps.empty() || (step.starts_frame && writes)) return false;
            if (!HAS_INPUT_READY && step.starts_frame && output_words < frames_sent * LENGTH) {
                return false;
            }
            input.steps.push_back(step);
            return true;
        case Step::WRITE:
            if (!input.steps.empty()) return false;
            aw.steps.push_back(step);
            w.steps.push_back(step);
            writes++;
            return true;
        case Step::SETTLE:
            return settled();
        case Step::DRAIN:
            return drained();
        default:
            ar.steps.push_back(step);
            reads.push_back(step);
            return true;
        }
    }

    void reset(uint64_t cycles) {
        dut.reset = 1;
        for (uint64_t done = 0; done < cycles; done++) {
            drive();
            if (done && (dut.output_valid || dut.pairs_valid || dut.bvalid || dut.rvalid)) {
                throw Difference("a valid is high in reset");
            }
            edge();
        }
        dut.reset = 0;
    }

    void cycle() {
        drive();
        bool moved = watch_streams();
        if (HAS_CONTROL) moved |= watch_registers();
        cycles_quiet = moved ? 0 : cycles_quiet + 1;
        cycles_waited = moved ? 0 : cycles_waited + !pausing();
        if (cycles_waited > TIMEOUT_CYCLES) throw Difference("it hangs");
        edge();
    }

    void edge() {
        dut.clock = 1;
        dut.eval();
    }

    // What a source puts on its wires, which is junk while its valid is low.
    Step shown(const Source& source) {
        if (source.valid()) return source.steps.front();
        const uint64_t junk = random.next();
        return {Step::SAMPLE, junk, uint8_t(junk >> 32), uint8_t(junk >> 40 & 15),
                bool(junk >> 44 & 1), bool(junk >> 45 & 1)};
    }

    void drive() {
        const Step sample = shown(input);
        dut.input_valid = input.valid();
        dut.input_sample = sample.data;
        dut.input_missing = sample.missing;
        dut.input_last = sample.last;
        dut.output_ready = output.ready();
        dut.pairs_ready = pairs.ready();
        if (HAS_CONTROL) {
            const Step data = shown(w);
            dut.awvalid = aw.valid();
            dut.awaddr = shown(aw).address;
            dut.wvalid = w.valid();
            dut.wdata = data.data;
            dut.wstrb = data.strobes;
            dut.arvalid = ar.valid();
            dut.araddr = shown(ar).address;
            dut.bready = b.ready();
            dut.rready = r.ready();
        }
        dut.clock = 0;
        dut.eval();
    }

    bool watch_streams() {
        const auto sample = input.clock(!HAS_INPUT_READY || dut.input_ready);
        frames_begun += sample && sample->starts_frame;
        frames_sent += sample && sample->ends_frame;

        const Word word{dut.output_data, dut.output_rest, bool(dut.output_last)};
        const bool word_out = output.clock(dut.output_valid, word);
        if (word_out) trace.output.see(output.name, word);
        output_words += word_out;

        const Word pair{dut.pairs_data, dut.pairs_rest, bool(dut.pairs_last)};
        const bool pair_out = pairs.clock(dut.pairs_valid, pair);
        if (pair_out) trace.pairs.see(pairs.name, pair);
        pairs_words += pair_out;
        pairs_frames += pair_out && pair.last;

        if (std::max({output_words, pairs_words, pairs_frames * LENGTH}) > frames_begun * LENGTH) {
            throw Difference("a word came out that belongs to no frame");
        }
        return sample || word_out || pair_out;
    }

    bool watch_registers() {
        if (dut.bvalid && writes <= std::max(aw.steps.size(), w.steps.size())) {
            throw Difference("B: a response came before its write");
        }
        if (dut.rvalid && reads.size() <= ar.steps.size()) {
            throw Difference("R: a response came before its read");
        }
        aw.clock(dut.awready);
        w.clock(dut.wready);
        ar.clock(dut.arready);

        const Word written{0, dut.bresp, false}, read{dut.rdata, dut.rresp, false};
        const bool wrote = b.clock(dut.bvalid, written);
        if (wrote) trace.write_responses.see(b.name, written);
        writes -= wrote;
        if (!r.clock(dut.rvalid, read)) return wrote;

        const Step step = reads.front();
        if (step.kind == Step::POLL && read == Word{1, 0, false}) {
            ar.steps.push_back(step);
            return wrote;
        }
        trace.read_responses.see(r.name, {step.kind == Step::GLANCE ? 0 : read.data, read.rest});
        reads.pop_front();
        return true;
    }
};
