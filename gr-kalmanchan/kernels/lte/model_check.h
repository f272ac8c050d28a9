// Keeps a cell's recent pilots, and says when the tracker's model must be fitted to them again.
#pragma once

#include "kernels/lte/pilots.h"
#include "kernels/lte/surprise_meter.h"

#include <deque>
#include <optional>

namespace gr::kalmanchan::kernel::lte {

/// It checks every batch, so that Python, which makes the fits, runs only a few times a second.
/// Times are in subframes.
class model_check
{
public:
    static constexpr int memory = 100, short_memory = 20;

    /// While the channel stays the same, it lets up to `longest_stride` subframes gather for a
    /// check.
    model_check(const cell& served, int longest_stride);

    const cell& served() const { return d_cell; }
    /// It keeps the pilots of ports 0 and 1, or from `keep_one_port` on those of the first.
    int ports() const { return d_ports; }
    void keep_one_port();

    /// Takes `count` subframes of symbols `stride` wide, with the cell in their middle. The first
    /// has the number `subframe`. Returns whether a fit is due.
    bool observe(const cfloat* grid, int stride, int count, int subframe);

    /// If the channel has just become another: where, among the subframes that were checked. It
    /// may be negative. Only the pilots from there on are kept.
    std::optional<int> change() const { return d_change; }
    /// Since the start or the last change.
    long age() const { return d_age; }
    /// Whether paths have drifted too often to be worth following.
    bool paths_are_restless() const;
    void forget_drifts() { d_drifts = 0; }

    /// What a fit should use, as [port][slot][pilot symbol][pilot], with zeros where erased.
    std::vector<cfloat> trusted_pilots() const;
    /// After a fit. Unless the pilots call for one, the next is due when `rest` has passed.
    void expect(const expectation& expected, int rest);
    /// In place of a fit, if all those pilots were erased.
    void heard_nothing();

private:
    using surprise = surprise_meter::surprise;

    void remember(const cfloat* grid, int stride, int subframe);
    void keep_last(int count);
    bool check(surprise_meter& meter, int fresh);
    bool needs_refit(surprise_meter& meter, const std::vector<surprise>& seen);
    int row_of_ports() const { return pilot_rows * d_pilots.count(); }

    cell d_cell;
    pilots d_pilots;
    int d_ports, d_longest_stride, d_stride = 1, d_unchecked = 0;
    planar_vector<float> d_estimates;
    std::deque<std::vector<cfloat>> d_history; ///< by subframe: [port][pilot symbol][pilot]
    std::vector<std::vector<cfloat>> d_spare;
    std::vector<const cfloat*> d_newest;

    std::optional<surprise_meter> d_meter;
    double d_refit_limit = 0;
    double d_last_loudest = 1; ///< of the noises that the next windows begin in
    std::optional<int> d_change;
    int d_doubtful = 0; ///< subframes at the end that may belong to another channel
    int d_drifts = 0;
    long d_age = 0, d_next_fit = 0;
};

} // namespace gr::kalmanchan::kernel::lte
