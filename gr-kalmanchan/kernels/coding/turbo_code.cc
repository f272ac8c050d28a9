#include "kernels/coding/turbo_code.h"

#include "kernels/core/common.h"

#include <algorithm>
#include <cstring>
#include <numeric>

namespace gr::kalmanchan::kernel {

using turbo::max_windows;
using turbo::tail_steps;

namespace {
constexpr int shortest_window = 2 * turbo::run_in, smallest_block = 32, largest_block = 1 << 13;
} // namespace

turbo_code::turbo_code(const std::vector<int>& interleaver,
                       std::vector<int> places,
                       const crc& check)
    : d_crc(check), d_places(std::move(places)),
      d_size(
          in_range("the interleaver's length", interleaver.size(), smallest_block, largest_block)),
      d_streams(d_places.size() / 2 / (d_size + tail_steps)),
      d_windows(std::clamp(d_size / shortest_window, 1, max_windows)),
      d_steps((d_size + d_windows - 1) / d_windows), d_padding(d_windows * d_steps - d_size)
{
    require(d_streams >= 2 && d_streams <= 1 + turbo::max_parities &&
                static_cast<int>(d_places.size()) == 2 * (d_size + tail_steps) * d_streams,
            "places must have two or three values for each step of each constituent");
    for (const int at : d_places)
        d_codeword_bits = std::max(d_codeword_bits, 1 + in_range("a place", at, 0, UINT16_MAX));
    require(d_codeword_bits > d_size, "a codeword must be longer than its block");

    d_layouts[0].bits.resize(d_size);
    std::iota(d_layouts[0].bits.begin(), d_layouts[0].bits.end(), 0);
    d_layouts[1].bits = interleaver;
    for (layout& own : d_layouts) {
        own.slots.assign(d_size, -1);
        for (int step = 0; step < d_size; ++step) {
            const int bit = own.bits[step], padded = step + d_padding;
            require(bit >= 0 && bit < d_size && own.slots[bit] < 0,
                    "the interleaver must be a permutation");
            own.slots[bit] = padded % d_steps * max_windows + padded / d_steps;
        }
    }

    // A CRC is linear: each 1 adds a remainder of its own to that of a block of zeros.
    std::vector<uint32_t> remainders(d_size);
    uint32_t remainder = 1U << (d_crc.bits() - 1);
    for (int bit = d_size - 1; bit >= 0; --bit)
        remainders[bit] = remainder = d_crc.shifted(remainder);
    d_syndrome = d_crc.of(std::vector<uint8_t>(d_size).data(), d_size);
    lay_out(0, remainders);
    lay_out(1, remainders);
}

int turbo_code::place(int constituent, int step, int stream) const
{
    return d_places[(constituent * (d_size + tail_steps) + step) * d_streams + stream];
}

void turbo_code::lay_out(int constituent, const std::vector<uint32_t>& remainders)
{
    layout& own = d_layouts[constituent];
    const int slots = d_steps * max_windows;
    own.others.resize(slots);
    for (int stream = 0; stream < d_streams; ++stream)
        own.sources[stream].resize(slots);
    own.remainders.fill(turbo::by_window(slots));
    for (int step = 0; step < d_size; ++step) {
        const int bit = own.bits[step], slot = own.slots[bit];
        own.others[slot] = d_layouts[1 - constituent].slots[bit];
        for (int stream = 0; stream < d_streams; ++stream)
            own.sources[stream][slot] = place(constituent, step, stream);
        own.remainders[0][slot] = static_cast<int16_t>(remainders[bit] & UINT16_MAX);
        own.remainders[1][slot] = static_cast<int16_t>(remainders[bit] >> 16);
    }
    for (int slot = 0; slot < slots; ++slot)
        if (own.others[slot] / max_windows != own.others[slot - slot % max_windows] / max_windows)
            d_keeps_steps = false;
}

void turbo_code::encode(const uint8_t* payload, uint8_t* codeword) const
{
    std::vector<uint8_t> bits(d_size);
    std::transform(
        payload, payload + payload_bits(), bits.begin(), [](int bit) { return bit & 1; });
    d_crc.append(bits.data(), payload_bits());
    std::fill_n(codeword, d_codeword_bits, 0);
    const int* places = d_places.data();
    for (const layout& own : d_layouts) {
        for (int step = 0, state = 0; step < d_size + tail_steps; ++step) {
            const int bit = step < d_size ? bits[own.bits[step]] : turbo::feedback(state);
            const int output = turbo::branch_output(state, bit);
            for (int stream = 0; stream < d_streams; ++stream)
                codeword[*places++] = output >> stream & 1;
            state = turbo::next_state(state, bit);
        }
    }
}

void turbo_code::gather(const int16_t* from,
                        const std::vector<uint16_t>& sources,
                        int16_t* to) const
{
    const uint16_t* source = sources.data();
    const int windows = round_up(d_windows, 4);
    for (int left = d_steps; left > 0; --left, source += max_windows, to += max_windows) {
        for (int window = 0; window < windows; window += 4) {
            const uint16_t* at = source + window;
            const std::array four{from[at[0]], from[at[1]], from[at[2]], from[at[3]]};
            std::memcpy(to + window, four.data(), sizeof four);
        }
    }
}

void turbo_code::from_other(int constituent,
                            const turbo::by_window& values,
                            turbo::by_window& to) const
{
    const layout& own = d_layouts[constituent];
    if (!d_keeps_steps || !turbo::shuffle_steps(values, own.others, to))
        gather(values.data(), own.others, to.data());
}

void turbo_code::mark_known_zeros(turbo::by_window& values) const
{
    for (int step = 0; step < d_padding; ++step)
        values[step * max_windows] = turbo::largest_ratio + turbo::largest_extrinsic;
}

void turbo_code::load(int constituent,
                      const int16_t* levels,
                      std::array<turbo::trellis, 2>& both) const
{
    turbo::trellis& into = both[constituent];
    into.reset(d_windows, d_steps, d_streams - 1);
    for (int stream = 0; stream < d_streams; ++stream) {
        turbo::by_window& values = into.received[stream];
        if (constituent == 1 && stream == 0)
            from_other(constituent, both[0].received[0], values);
        else
            gather(levels, d_layouts[constituent].sources[stream], values.data());
        for (int step = 0; step < d_padding; ++step)
            values[step * max_windows] = turbo::largest_ratio;
    }
    // The tail takes each state to zero along one path.
    for (int start = 0; start < turbo::states; ++start) {
        int cost = 0;
        for (int step = d_size, state = start; step < d_size + tail_steps; ++step, state >>= 1) {
            const int output = turbo::branch_output(state, turbo::feedback(state));
            for (int stream = 0; stream < d_streams; ++stream)
                cost += (output >> stream & 1) * levels[place(constituent, step, stream)];
        }
        into.at_end[start] = static_cast<int16_t>(-cost);
    }
}

bool turbo_code::decode(const float* ratios,
                        int iterations,
                        bool stop_early,
                        uint8_t* payload) const
{
    in_range("iterations", iterations, 1, 64);
    thread_local std::vector<int16_t> levels;
    thread_local std::array<turbo::trellis, 2> trellises;
    levels.resize(d_codeword_bits);
    turbo::quantize(ratios, d_codeword_bits, levels.data());

    bool holds = false;
    int own = 0;
    for (int half = 0; half < 2 * iterations && !holds; ++half) {
        own = half % 2;
        turbo::trellis& code = trellises[own];
        if (half < 2)
            load(own, levels.data(), trellises);
        if (half == 0)
            code.prior = code.received[0];
        else
            from_other(own, trellises[1 - own].for_other, code.prior);
        mark_known_zeros(code.prior);
        turbo::decode_constituent(code);
        if (stop_early || half == 2 * iterations - 1)
            holds = turbo::syndrome(code, d_layouts[own].remainders) == d_syndrome;
    }
    const int16_t* posterior = trellises[own].posterior.data();
    const int* slots = d_layouts[own].slots.data();
#pragma GCC unroll 4
    for (int bit = 0, count = payload_bits(); bit < count; ++bit)
        payload[bit] = posterior[slots[bit]] < 0;
    return holds;
}

} // namespace gr::kalmanchan::kernel
