// The words that the clean netlist gave, on each channel from each reset to the next.
#pragma once

#include <fstream>
#include <sstream>
#include <vector>

#include "channels.h"

// Records the words of one channel, or compares them with those that were recorded.
class Lane {
public:
    std::vector<Word> words;

    // A design that is quicker than the clean one gives more words before a reset. They pass.
    void see(const std::string& name, const Word& word) {
        if (count == words.size()) words.push_back(word);
        const Word& clean = words[count++];
        if (word == clean) return;
        std::ostringstream text;
        text << name << ": word " << count - 1 << " since the reset is " << std::hex << word.data
             << '/' << word.rest << '/' << word.last << ", not " << clean.data << '/' << clean.rest
             << '/' << clean.last;
        throw Difference(text.str());
    }

private:
    size_t count = 0;
};

struct Trace {
    Lane output, pairs, write_responses, read_responses;

    void load(std::istream& file) {
        for (Lane* lane : {&output, &pairs, &write_responses, &read_responses}) {
            size_t size;
            file.read(reinterpret_cast<char*>(&size), sizeof size);
            lane->words.resize(size);
            file.read(reinterpret_cast<char*>(lane->words.data()), size * sizeof(Word));
        }
    }

    void save(std::ostream& file) const {
        for (const Lane* lane : {&output, &pairs, &write_responses, &read_responses}) {
            const size_t size = lane->words.size();
            file.write(reinterpret_cast<const char*>(&size), sizeof size);
            file.write(reinterpret_cast<const char*>(lane->words.data()), size * sizeof(Word));
        }
    }
};
