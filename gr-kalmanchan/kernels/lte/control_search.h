// Blind decoding of one subframe's control region (TS 36.212 clause 5.3.3, TS 36.213 clause 9.1.1).
#pragma once

#include "kernels/core/common.h"

#include <cstdint>
#include <vector>

namespace gr::kalmanchan::kernel::lte {

/// It is given where everything may lie. A place is an index into a subframe's elements.
class control_search
{
public:
    struct format {
        /// The coded bit, [stream][bit], at each place of the circular buffer. It gives the size.
        std::vector<int> order;
        /// Each one's first control channel element (CCE), and how many it has.
        std::vector<std::pair<int, int>> candidates;
        bool ends_search; ///< no other DCI is expected beside one of these
    };
    /// One guess at the PDCCH's layout.
    struct region {
        int cfi;
        std::vector<int> places;
        std::vector<uint8_t> scrambling; ///< two bits for each place
        std::vector<format> formats;
    };
    struct dci {
        int region, format;
        uint64_t payload; ///< with the first bit highest
        /// A CRC of 16 bits passes by chance every few seconds. This one also fits the symbols.
        bool is_sure;
    };

    /// `cfi_signs` are the PCFICH's scrambled codewords as +1 and -1, [CFI - 1][bit].
    control_search(std::vector<int> pcfich_places,
                   std::vector<float> cfi_signs,
                   std::vector<region> regions,
                   uint32_t rnti);

    /// So many must be given.
    int elements() const { return d_elements; }
    /// Those of the first region that has a sure one; or else all whose CRC passes.
    std::vector<dci> find(const cfloat* symbols, const float* variances) const;

private:
    void
    search(int index, const cfloat* symbols, const float* variances, std::vector<dci>& found) const;

    std::vector<int> d_pcfich_places;
    std::vector<float> d_cfi_signs;
    std::vector<region> d_regions;
    uint32_t d_rnti;
    int d_elements = 0;
};

} // namespace gr::kalmanchan::kernel::lte
