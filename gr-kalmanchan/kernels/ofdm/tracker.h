// Tracks the delay modes of a frame's channel, on any pilots and on soft decisions.
#pragma once

#include "kernels/ofdm/common_phase.h"
#include "kernels/ofdm/elements.h"
#include "kernels/ofdm/pilot_filler.h"
#include "kernels/tracking/doppler_selector.h"

#include <optional>

namespace gr::kalmanchan::kernel::ofdm {

/// Each mode has a fixed-lag Kalman smoother. A symbol updates all the modes of a tile jointly, so
/// it may have any pilots or none; between symbols only each mode's own covariance is kept.
class tracker
{
public:
    static constexpr int max_order = 32;

    /// The channel on which data are decided.
    enum class guide {
        none,       ///< they are left out
        filled_in,  ///< likewise, and each symbol borrows the pilots of those around it
        prediction, ///< where pilots are too few to follow the channel
        last_pass,  ///< that in the frame, which cannot lock up on its own errors
    };

    tracker(const band& carriers, int antennas);

    common_phase oscillator;
    static bool decides(guide decisions) { return decisions >= guide::prediction; }

    /// See modes_of_correlation(). A dense channel is cut into tiles, which have fewer modes each.
    void set_modes(const std::vector<cfloat>& correlation, float noise);
    /// Takes as modes those that the last pass has shown: they are better, and fewer.
    void refine_modes(float noise);
    /// Goes back to those of set_modes().
    void restore_modes();
    /// In all of an antenna's tiles.
    int modes() const;
    /// Whether one symbol's pilots show all the modes, to within the noise.
    bool pilots_resolve(const symbol_plan& plan, float noise);
    void set_fading(const ar_model& fading);

    /// Smooths the first `symbols`. With guide::prediction it overwrites the frame's channel.
    void run(frame& heard, int symbols, const rows_of<float>& noises, guide decisions);

    int symbols() const { return d_symbols; }
    /// Puts a symbol's channel and its variance in the frame.
    void give_channel(frame& heard, int symbol);
    /// The channel's change in `share` of a symbol's time, by carrier.
    void give_slope(int antenna, int symbol, float share, cfloat* slope);
    /// Means over the carriers and the symbols of the last pass.
    float channel_power(int antenna) const;
    float slope_power(int antenna);
    /// Shows it what the last pass measured of the strongest modes.
    void teach(doppler_selector& selector) const;

private:
    static constexpr int teaching_modes = 2;

    struct measurement {
        cfloat value;
        float variance;
    };
    struct tile {
        int antenna = 0, first = 0;
        mode_basis basis;
        joint_update update;
        std::optional<ar_bank> bank;
        std::array<cfloat, mode_basis::max_modes> predicted, mean;
        std::array<float, mode_basis::max_modes> prior, posterior;
        rows_of<cfloat> values;
        rows_of<float> variances;
        rows_of<measurement> measured; ///< [symbol][teaching mode]
    };

    void begin(tile& part, int symbols);
    void observe(frame& heard, int symbol, const rows_of<float>& noises, guide decisions);
    void observe_filled(const frame& heard, int symbol, const rows_of<float>& noises);
    void weigh_pilots(const symbol_view& symbol);
    joint_update::agreement gather(const std::vector<int>& places, float phase);
    void solve(float phase);
    void commit(tile& part, int symbol);
    void refine_phases(frame& heard, const rows_of<float>& noises, guide decisions);
    void put_channel(frame& heard,
                     int symbol,
                     const tile& part,
                     const cfloat* values,
                     const float* variances,
                     float phase);
    void slope_of(const tile& part, int symbol, float share, cfloat* slopes) const;

    band d_carriers;
    int d_antennas, d_symbols = 0;
    mode_basis d_first_modes;
    std::vector<tile> d_tiles; ///< [antenna][tile]
    float d_least_noise = 0;
    ar_model d_fading;
    std::vector<float> d_phases; ///< [symbol]
    std::vector<cfloat> d_rotations, d_moments;
    pilot_filler d_filler;
    rows_of<float> d_weights;
    rows_of<cfloat> d_weighted;
};

} // namespace gr::kalmanchan::kernel::ofdm
