// Clocks the player of bench.sv, and wakes cocotb only when the player asks for attention.
//
//   +waves=FIRST,LAST   the cycles to trace, in a build that can

#include <cinttypes>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "Vtop.h"
#include "Vtop__Dpi.h"
#include "verilated.h"
#include "verilated_vpi.h"
#if VM_TRACE
#include "verilated_fst_c.h"
#endif
#if VM_COVERAGE
#include "verilated_cov.h"
#endif

extern "C" void vlog_startup_routines_bootstrap();

namespace {

constexpr size_t BUFFERED_NUMBERS = 4096;
constexpr int MAX_LISTS = 8;
constexpr uint64_t NO_DEADLINE = ~uint64_t{0};

// A file of 64-bit numbers that the player reads or writes, through a buffer.
struct List {
    FILE* file;
    bool is_output;
    size_t used;    // the numbers in the buffer that were taken, or given
    size_t filled;  // the numbers that were read into the buffer
    long long numbers[BUFFERED_NUMBERS];

    void flush() {
        std::fwrite(numbers, sizeof *numbers, used, file);
        used = 0;
    }
};

List lists[MAX_LISTS];

// Whether the first reset is over.
bool powered_up;

void wake_cocotb() {
    VerilatedVpi::callTimedCbs();
    while (VerilatedVpi::callValueCbs()) {}
    VerilatedVpi::callCbs(cbReadWriteSynch);
    VerilatedVpi::callCbs(cbReadOnlySynch);
}

// Half of a cycle of 10 ns, in the simulation's units of time.
uint64_t half_cycle_of(const VerilatedContext& context) {
    constexpr int NANOSECOND = -9;
    uint64_t units = 5;
    for (int power = context.timeprecision(); power < NANOSECOND; ++power) units *= 10;
    return units;
}

}  // namespace

// The player calls these four through DPI.

svBit hermite_open(int index, const char* path, const char* mode) {
    List& list = lists[index];
    list.file = std::fopen(path, mode);
    list.is_output = *mode == 'w';
    list.used = 0;
    list.filled = 0;
    return list.file != nullptr;
}

void hermite_close(int index) {
    if (lists[index].is_output) lists[index].flush();
    std::fclose(lists[index].file);
}

void hermite_take(int index, long long* number) {
    List& list = lists[index];
    if (list.used == list.filled) {
        list.filled = std::fread(list.numbers, sizeof *number, BUFFERED_NUMBERS, list.file);
        list.used = 0;
        if (list.filled == 0) std::abort();
    }
    *number = list.numbers[list.used++];
}

void hermite_give(int index, long long number) {
    List& list = lists[index];
    list.numbers[list.used++] = number;
    if (list.used == BUFFERED_NUMBERS) list.flush();
}

// This replaces Verilator's handler of $stop and $error.
// An error at power-up may come of the registers' random values. The log's reader decides.
void vl_stop(const char* file, int line, const char*) {
    std::printf("%%Error: %s:%d: Verilog $stop\n", file, line);
    if (powered_up) Verilated::threadContextp()->gotFinish(true);
}

int main(int argc, char** argv) {
    // The log must be whole whenever it is read, even if this process is then killed.
    std::setvbuf(stdout, nullptr, _IOLBF, 0);
    VerilatedContext& context = *Verilated::defaultContextp();
    context.commandArgs(argc, argv);
    context.fatalOnVpiError(false);
    context.traceEverOn(VM_TRACE);
    Vtop top{""};
    const uint64_t half_cycle = half_cycle_of(context);

#if VM_TRACE
    uint64_t first = 0;
    uint64_t last = 0;
    VerilatedFstC waves;
    const char* range = context.commandArgsPlusMatch("waves=");
    if (std::sscanf(range, "+waves=%" SCNu64 ",%" SCNu64, &first, &last) == 2) {
        constexpr int ALL_LEVELS = 99;
        top.trace(&waves, ALL_LEVELS);
        waves.open("{{ waves }}");
    }
#endif

    vlog_startup_routines_bootstrap();
    VerilatedVpi::callCbs(cbStartOfSimulation);
    top.clock = 0;
    unsigned attention = 0;
    bool cocotb_waits = true;
    uint64_t next_edge = half_cycle;
    while (!context.gotFinish()) {
        top.eval();
#if VM_TRACE
        const uint64_t cycle = next_edge / half_cycle / 2;
        if (first <= cycle && cycle < last) waves.dump(context.time());
#endif
        if (top.attention != attention || cocotb_waits) {
            attention = top.attention;
            if (attention != 0) powered_up = true;
            wake_cocotb();
            cocotb_waits = VerilatedVpi::cbNextDeadline() != NO_DEADLINE;
        }
        // A delay in the design may end before the clock's next edge.
        if (top.eventsPending() && top.nextTimeSlot() < next_edge) {
            context.time(top.nextTimeSlot());
        } else {
            context.time(next_edge);
            top.clock = !top.clock;
            next_edge += half_cycle;
        }
    }
    top.final();
    VerilatedVpi::callCbs(cbEndOfSimulation);
#if VM_TRACE
    if (waves.isOpen()) waves.close();
#endif
#if VM_COVERAGE
    context.coveragep()->write();
#endif
}
