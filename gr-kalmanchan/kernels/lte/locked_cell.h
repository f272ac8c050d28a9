// A cell that has been found: its timing, its carrier, and whether it is still there.
#pragma once

#include "kernels/lte/pilot_correlator.h"
#include "kernels/lte/timing_loop.h"
#include "kernels/lte/window_placer.h"
#include "kernels/sync/follower.h"
#include "kernels/sync/ofdm_front_end.h"
#include "kernels/sync/sample_history.h"
#include "kernels/sync/stream_position.h"

#include <optional>

namespace gr::kalmanchan::kernel::lte {

/// What a search hands over. A position's symbols are base samples.
struct found_cell {
    long serial; ///< by which the search knows it
    cell served;
    int width; ///< its symbols go in the middle of items of so many subcarriers
    std::vector<int> downlink_symbols; ///< by subframe: so many at its start are the cell's
    stream_position at;                ///< of the first whole subframe
    int subframe;                      ///< and its number
    ofdm_front_end front_end;
    std::vector<double> body_starts; ///< where each prefix of a subframe ends, in base samples
    double prefix, backoff;          ///< the shortest, and how far before its end an FFT starts
    double window_lead;              ///< as in ofdm::ici_canceller
    int sss_symbol;
    std::vector<float> sss;             ///< [half frame][subcarrier]
    follower::fields identity, run_tag; ///< the tag lacks what a run's start decides
};

class locked_cell
{
public:
    /// Subframes, so that every batch holds one SSS.
    static constexpr int batch = 5;

    locked_cell(found_cell found, int antennas);

    const found_cell& now() const { return d_cell; }
    /// Whole subframes from here to that sample.
    int subframes_before(double end) const;

    /// Demodulates `count` subframes into `grids`, [antenna][symbol][subcarrier], with all but the
    /// downlink erased, and so are the places of pilots that a multicast subframe lacks. Returns
    /// whether the cell was in them.
    bool advance(const std::vector<sample_history>& antennas, int count, cfloat* grids);

private:
    struct evidence : pilot_correlator::sums {
        std::array<cdouble, 2> turns{}; ///< over the two gaps between pilot symbols

        double delay() const; ///< the mean, in base samples, modulo 11 us
    };

    void track_dc(int antenna, const sample_history& samples, int count);
    void demodulate(const sample_history& samples, stream_position at, int count, cfloat* grid);
    evidence measure_pilots(cfloat* grid, int count, evidence sum);
    void erase_late_pilots(cfloat* subframe) const;
    void place_window();
    bool sss_is_elsewhere(const cfloat* grid, int count);
    void steer(const evidence& heard);
    int margin(int subcarriers) const { return (d_width - subcarriers) / 2; }

    found_cell d_cell;
    int d_width;
    pilot_correlator d_correlator;
    timing_loop d_timing;
    window_placer d_window;
    fft d_to_delays;
    std::vector<std::optional<cfloat>> d_dc;
    double d_carrier_memory;
    double d_slide = 0; ///< base samples by which the next batch is to end later
};

} // namespace gr::kalmanchan::kernel::lte
