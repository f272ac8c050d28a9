#include "kernels/ofdm/passes.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::kalmanchan::kernel::ofdm {
namespace {
/// Noise alone reads -15 dB or less, and pilots in the wrong places up to -6 dB.
constexpr double tracking_snr_db = -4;
} // namespace

passes::passes(const band& carriers, int cp_len, int antennas)
    : cp_len(in_range("cp_len", cp_len, 0, carriers.fft_len)), heard(carriers, antennas),
      tracked(carriers, antennas), detected(carriers, cp_len, antennas)
{
}

void passes::start_afresh()
{
    detected.restart();
    detected.noise.start(heard, first_noise);
    detected.begin(heard);
}

void passes::run(guide decisions, int symbols, bool is_last)
{
    tracked.run(heard, symbols ? symbols : heard.symbols(), detected.noise.by_carrier(), decisions);
    detected.detect(heard, tracked, tracker::decides(decisions), is_last);
}

float passes::least_noise() const
{
    float least = 1;
    for (size_t antenna = 0; antenna < heard.antennas.size(); ++antenna)
        if (heard.antennas[antenna].gain > 0)
            least = std::min(least, detected.noise.level(antenna));
    return least;
}

void passes::renew_report(double doppler, double delay_span)
{
    float snr = 1e-10F;
    for (size_t antenna = 0; antenna < heard.antennas.size(); ++antenna)
        snr += tracked.channel_power(antenna) / detected.noise.level(antenna);
    const double snr_db = 10 * std::log10(snr / heard.antennas.size());
    found.tracking = snr_db > tracking_snr_db;
    found.snr_db = snr_db;
    found.doppler = doppler;
    found.delay_span = delay_span;
}

void passes::give_nothing()
{
    const size_t size = static_cast<size_t>(heard.symbols()) * heard.carriers.width;
    std::fill_n(heard.equalized[0], size, cfloat());
    std::fill_n(heard.variances[0], size, std::numeric_limits<float>::infinity());
    for (frame::antenna& at : heard.antennas)
        std::fill_n(at.channel[0], size, cfloat());
    found.tracking = false;
}

} // namespace gr::kalmanchan::kernel::ofdm
