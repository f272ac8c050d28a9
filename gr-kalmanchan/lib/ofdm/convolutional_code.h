// gr-fec's code of constraint length 7, for frames of any length and punctured as in IEEE 802.11.
#pragma once

#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

#include <string>
#include <vector>

namespace gr::kalmanchan {

/// A bit is a byte of 0 or 1, and a soft bit is the log of the odds of a 1.
class convolutional_code
{
public:
    /// "1/2", "2/3" or "3/4".
    explicit convolutional_code(const std::string& rate);

    size_t coded_bits(size_t bits) const;
    std::vector<uint8_t> encode(std::vector<uint8_t> bits) const;
    /// `soft` has coded_bits(bits) values.
    std::vector<uint8_t> decode(const std::vector<float>& soft, size_t bits);

private:
    bool is_sent(size_t index) const { return d_pattern[index % d_pattern.size()] == '1'; }

    std::string d_pattern;
    fec::generic_decoder::sptr d_decoder;
};

} // namespace gr::kalmanchan
