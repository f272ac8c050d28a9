// How far new pilots are from what a fitted model expects of them.
#pragma once

#include "kernels/lte/row_products.h"

#include <array>
#include <vector>

namespace gr::kalmanchan::kernel::lte {

/// Of a subframe, for each of ports 0 and 1: two in each slot.
constexpr int pilot_rows = 4;

/// What a fit expects. The modes' values are scaled to have the pilots' noise.
struct expectation {
    int modes = 0;
    std::vector<int> tile_starts;    ///< pilots
    std::vector<cfloat> to_values;   ///< [comb][pilot of a tile][mode]
    std::vector<cfloat> to_pilots;   ///< [comb][mode][pilot of a tile]
    std::vector<cfloat> last_values; ///< of the fit's pilots: [port][tile and mode][pilot symbol]
    double noise = 0, ici = 0;

    /// The slots of a window of values, counted from its first; and what whitens it, to an energy
    /// of one: [pilot symbol from its first slot to its last][output]. Empty if that is not known.
    std::vector<int> window_slots;
    std::vector<cfloat> whitening;

    /// If the modes are separate paths, [pilot][path]: where one that has moved would show, in
    /// what the modes leave of the sum of `steady_slots`.
    std::vector<cfloat> beside;
    int steady_slots = 1;
};

class surprise_meter
{
public:
    /// Pilot symbols of values that the next windows begin with.
    static constexpr int overlap = 16;

    /// Ratios to the fit. They are NaN where a subframe, or every window that ends in it, is
    /// erased.
    struct surprise {
        double noise;  ///< what lies outside the modes
        double fading; ///< the modes' values, whitened by the fitted spectrum
    };

    /// `pilots` are those of one port in one symbol.
    surprise_meter(const expectation& expected, int ports, int pilots);

    /// Takes subframes as [port][pilot symbol][pilot], with zeros where a symbol is erased.
    const std::vector<surprise>& measure(const std::vector<const cfloat*>& subframes);
    /// The next windows go on from the subframes just measured, less so many at their end.
    void move_on(int left_out);

    bool has_paths() const { return d_beside.columns() > 0; }
    /// Was there more just beside the paths than this ratio to the fitted noise explains?
    bool paths_have_drifted(double noise_ratio);

private:
    void split(const std::vector<const cfloat*>& subframes, int port, int symbol);
    void measure_fading();
    cfloat* series(int port, int value) { return &d_values[(port * d_size + value) * d_length]; }

    int d_ports, d_pilots, d_size; ///< the last: values in the whole band
    std::vector<int> d_tile_starts, d_window_slots;
    int d_steady_slots;
    float d_to_unit_noise;
    std::array<right_factor, 2> d_to_values, d_to_pilots;
    right_factor d_whitening, d_beside;

    int d_earlier, d_length = 0; ///< pilot symbols: before the subframes, and in all
    std::vector<cfloat> d_last_values, d_values; ///< [port][tile and mode][pilot symbol]
    std::vector<cfloat> d_left; ///< by the modes: [port][symbol of a slot][slot][tile][pilot]
    std::vector<cfloat> d_found, d_products;
    std::vector<int> d_heard; ///< pilot symbols, by subframe
    std::vector<surprise> d_surprises;
};

} // namespace gr::kalmanchan::kernel::lte
