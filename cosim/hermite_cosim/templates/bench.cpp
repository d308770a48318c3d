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

struct List {
    FILE* file;
    bool written;
    size_t used, size;
    long long numbers[1 << 12];

    void flush() {
        std::fwrite(numbers, sizeof *numbers, used, file);
        used = 0;
    }
} lists[8];

bool powered_up;

void wake_cocotb() {
    VerilatedVpi::callTimedCbs();
    while (VerilatedVpi::callValueCbs()) {}
    VerilatedVpi::callCbs(cbReadWriteSynch);
    VerilatedVpi::callCbs(cbReadOnlySynch);
}

}  // namespace

svBit hermite_open(int index, const char* path, const char* mode) {
    List& list = lists[index];
    list.file = std::fopen(path, mode);
    list.written = *mode == 'w';
    list.used = list.size = 0;
    return list.file != nullptr;
}

void hermite_close(int index) {
    if (lists[index].written) lists[index].flush();
    std::fclose(lists[index].file);
}

void hermite_take(int index, long long* number) {
    List& list = lists[index];
    if (list.used == list.size) {
        list.size = std::fread(list.numbers, sizeof *number, 1 << 12, list.file);
        list.used = 0;
        if (!list.size) std::abort();
    }
    *number = list.numbers[list.used++];
}

void hermite_give(int index, long long number) {
    List& list = lists[index];
    list.numbers[list.used++] = number;
    if (list.used == 1 << 12) list.flush();
}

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
    // A cycle is 10 ns.
    uint64_t half_cycle = 5;
    for (int power = context.timeprecision(); power < -9; ++power) half_cycle *= 10;

#if VM_TRACE
    uint64_t first = 0, last = 0;
    VerilatedFstC waves;
    if (std::sscanf(context.commandArgsPlusMatch("waves="), "+waves=%" SCNu64 ",%" SCNu64, &first,
                    &last) == 2) {
        top.trace(&waves, 99);
        waves.open("{{ waves }}");
    }
#endif

    vlog_startup_routines_bootstrap();
    VerilatedVpi::callCbs(cbStartOfSimulation);
    top.clock = 0;
    unsigned attention = 0;
    bool cocotb_waits = true;
    for (uint64_t edge = half_cycle; !context.gotFinish();) {
        top.eval();
#if VM_TRACE
        const uint64_t cycle = edge / half_cycle / 2;
        if (first <= cycle && cycle < last) waves.dump(context.time());
#endif
        if (top.attention != attention || cocotb_waits) {
            attention = top.attention;
            powered_up |= attention != 0;
            wake_cocotb();
            cocotb_waits = VerilatedVpi::cbNextDeadline() != ~uint64_t{0};
        }
        if (top.eventsPending() && top.nextTimeSlot() < edge) {
            context.time(top.nextTimeSlot());
        } else {
            context.time(edge);
            top.clock = !top.clock;
            edge += half_cycle;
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
