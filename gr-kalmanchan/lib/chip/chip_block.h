// The block around any chip equalizer, for the bindings, which keep hold of the kernel.
#pragma once

#include "kernels/chip/chip_equalizer.h"

#include <gnuradio/kalmanchan/chip_equalizer.h>

namespace gr::kalmanchan {

chip_equalizer::sptr make_chip_block(std::shared_ptr<kernel::chip_equalizer> equalizer,
                                     int taps_decimation);

} // namespace gr::kalmanchan
