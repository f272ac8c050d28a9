// The OFDM symbols that are equalized together: a burst, or a window of a stream.
#pragma once

#include "kernels/ofdm/pattern.h"

#include <vector>

namespace gr::kalmanchan::kernel::ofdm {

class symbol_alphabet;

template <typename T>
class rows_of
{
public:
    /// Rows that remain keep their values.
    void resize(int rows, int width)
    {
        d_width = width;
        d_values.resize(std::max(d_values.size(), static_cast<size_t>(rows) * width));
    }
    T* operator[](int row) { return &d_values[static_cast<size_t>(row) * d_width]; }
    const T* operator[](int row) const { return &d_values[static_cast<size_t>(row) * d_width]; }

private:
    int d_width = 0;
    aligned_vector<T> d_values;
};

/// Inside, data have unit power, and so has about each antenna's channel.
class frame
{
public:
    static constexpr int max_antennas = 8;

    struct antenna {
        rows_of<cfloat> received; ///< zero where erased
        rows_of<cfloat> channel;
        rows_of<float> doubt; ///< the channel's variance
        /// For the symbols whose ICI has been cancelled: the rest, and the variance of what is
        /// left.
        rows_of<cfloat> clean;
        rows_of<float> ici;
        aligned_vector<float> usual_ici; ///< that variance for the others
        double gain = 1;                 ///< that the input was given
    };

    frame(const band& carriers, int antennas);

    /// Empties it, and makes room for so many symbols.
    void clear(int symbols);
    /// Appends a symbol, whose data are undecided if it has no alphabet. Plans and alphabets must
    /// outlive their use.
    void add(const symbol_plan& plan, const symbol_alphabet* alphabet);
    /// The newest symbol at an antenna, from the band's first bin on.
    void put(int antenna_index, const cfloat* elements);
    const cfloat* best(int antenna_index, int symbol) const
    {
        const antenna& at = antennas[antenna_index];
        return is_cleaned[symbol] ? at.clean[symbol] : at.received[symbol];
    }
    int symbols() const { return static_cast<int>(plans.size()); }

    /// The gain that brings an antenna's input to unit level; zero if it is silent.
    double fitting_gain(int antenna_index) const;
    /// Applies an antenna's gain to what was put, and erases what is not finite or far too loud.
    void amplify(int antenna_index, double gain);

    /// A symbol's results by FFT bin, for data of the RMS amplitude `scale`. Elements that are
    /// unused or erased have a zero with an infinite variance. Pointers may be null.
    struct results {
        cfloat* symbols = nullptr;
        float* variances = nullptr;
        cfloat* channel = nullptr; ///< [antenna][bin]
    };
    void give(int symbol, float scale, const results& to) const;

    band carriers;
    plan_list plans;
    std::vector<const symbol_alphabet*> alphabets;
    std::vector<bool> is_cleaned; ///< [symbol]
    int tracked_symbols = 0;      ///< that some pass has been over
    /// The first so many symbols stand for estimates made elsewhere, so their ICI is unknown.
    int stand_ins = 0;
    /// So many at each end are there to be smoothed over, and their results are not needed.
    int context_before = 0, context_after = 0;
    std::vector<antenna> antennas;
    rows_of<cfloat> equalized;
    rows_of<float> variances;
};

} // namespace gr::kalmanchan::kernel::ofdm
