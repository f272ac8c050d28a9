// How ofdm_equalizer_kalman hands ofdm_equalizer_outputs what the stock block between them drops.
#pragma once

#include <gnuradio/gr_complex.h>

#include <deque>
#include <memory>
#include <mutex>
#include <vector>

namespace gr::kalmanchan {

struct kept_symbols {
    struct symbol {
        std::vector<gr_complex> equalized, channel;
        std::vector<float> variances;
        bool ends_frame = false;
    };
    /// Far more than a buffer holds. It bounds the memory if the reader is not connected.
    static constexpr size_t most_elements = 1 << 24;

    std::mutex mutex;
    std::deque<symbol> waiting;
};

class symbol_keeper
{
public:
    virtual ~symbol_keeper() = default;
    /// Symbols are kept for as long as the result lives.
    virtual std::shared_ptr<kept_symbols> start_keeping() = 0;
};

} // namespace gr::kalmanchan
