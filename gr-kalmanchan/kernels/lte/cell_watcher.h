// Turns unsynchronised samples into the OFDM symbols of the cells in them.
#pragma once

#include "kernels/lte/cell_run.h"

#include <functional>
#include <list>

namespace gr::kalmanchan::kernel::lte {

/// It has windows searched, and follows each cell from a little before the window in which it was
/// found. Searches and batches take turns in the order of their last samples, so nothing depends on
/// how the input is cut into pieces.
class cell_watcher
{
public:
    struct known_cell {
        long serial;
        double carrier; ///< cycles per input sample
    };
    struct window {
        shared_buffer samples; ///< [antenna][sample]
        long start;
        bool is_last;
        std::vector<known_cell> held, lost; ///< the second, since the last window
    };
    struct findings {
        std::vector<found_cell> cells; ///< their positions count from the start of the stream
        long next_start, next_length;  ///< of the next window, unless a cell is lost before
    };
    using search = std::function<findings(std::shared_ptr<window>)>;

    /// A batch of a cell; or, without one, the news that the cell is lost.
    struct news {
        const found_cell* cell = nullptr;
        const cell_run::batch* batch = nullptr;
        double at = 0; ///< in input samples
    };

    /// No window is longer than `window_s`, and none is searched while `most_cells` are held.
    cell_watcher(double samp_rate, int antennas, int most_cells, double window_s, search find);

    int antennas() const { return static_cast<int>(d_antennas.size()); }
    /// As in `follower`.
    int push(const std::vector<const void*>& antennas, int offset, int count);
    /// Valid until the next call. It has no cell if more input is needed, or all is done.
    news next(bool ended);
    void start_over();

private:
    bool step(bool ended);
    void search_window(long count, bool is_last);
    void retire(const cell_run& run);
    void drop_old_samples();
    bool is_searching() const;

    size_t d_most_cells;
    long d_longest_window;
    double d_context; ///< input samples that a batch reads beyond its ends
    double d_lead;    ///< and those before its window in which a cell may have begun unseen
    search d_find;
    std::vector<sample_history> d_antennas;
    shared_buffers d_windows{1};

    std::list<cell_run> d_runs, d_retired;
    std::vector<known_cell> d_lost;
    long d_window_start = 0, d_window_length;
    long d_earliest = 0; ///< no run may start before it
};

} // namespace gr::kalmanchan::kernel::lte
