// Clocks the player of soak.sv, and carries its lists of numbers to and from Python.
//
// Arguments: a socket's descriptor, and the count of lists in an answer. A message either way is
// a count of lists, their lengths, and their contents, all as 64-bit integers. A message with no
// lists says that time is still passing.

#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "Vtop.h"
#include "Vtop__Dpi.h"
#include "verilated.h"

namespace {

using List = std::vector<long long>;
using Clock = std::chrono::steady_clock;

constexpr int CYCLES_BETWEEN_LOOKS = 1024;
constexpr std::chrono::milliseconds HEARTBEAT{500};

int peer;
std::vector<List> job, answer;
std::vector<size_t> taken;

// The other end closes the socket when it has no more to play.
template <typename Move>
void move_all(Move move, long long* numbers, size_t count) {
    char* bytes = reinterpret_cast<char*>(numbers);
    for (size_t left = count * sizeof *numbers; left;) {
        const ssize_t moved = move(peer, bytes, left);
        if (moved <= 0) std::exit(0);
        bytes += moved;
        left -= moved;
    }
}

void receive_job() {
    long long count;
    move_all(read, &count, 1);
    List lengths(count);
    move_all(read, lengths.data(), count);
    job.resize(count);
    taken.assign(count, 0);
    for (long long i = 0; i < count; ++i) {
        job[i].resize(lengths[i]);
        move_all(read, job[i].data(), lengths[i]);
    }
}

void send_lists(std::vector<List>& lists) {
    List header{static_cast<long long>(lists.size())};
    for (const List& list : lists) header.push_back(list.size());
    move_all(write, header.data(), header.size());
    for (List& list : lists) {
        move_all(write, list.data(), list.size());
        list.clear();
    }
}

}  // namespace

long long hermite_take(int list) { return job.at(list).at(taken[list]++); }

void hermite_give(int list, long long number) { answer.at(list).push_back(number); }

void hermite_answer(svBit go_on) {
    send_lists(answer);
    if (!go_on) std::exit(0);
    receive_job();
}

int main(int argc, char** argv) {
    // The log must be whole whenever it is read, even if this process is then killed.
    std::setvbuf(stdout, nullptr, _IOLBF, 0);
    peer = std::atoi(argv[1]);
    answer.resize(std::atoi(argv[2]));
    VerilatedContext context;
    context.commandArgs(argc, argv);
    Vtop top{&context};
    // A cycle is 10 ns, as under cocotb.
    uint64_t half_cycle = 5;
    for (int power = context.timeprecision(); power < -9; ++power) half_cycle *= 10;

    receive_job();
    std::vector<List> nothing;
    for (Clock::time_point heard = Clock::now();;) {
        for (int edge = 0; edge < 2 * CYCLES_BETWEEN_LOOKS; ++edge) {
            top.clock = edge & 1;
            top.eval();
            if (context.gotFinish()) return 1;
            context.timeInc(half_cycle);
        }
        if (Clock::now() - heard > HEARTBEAT) {
            send_lists(nothing);
            heard = Clock::now();
        }
    }
}
