// The block behind Python's lte.adaptation.
#pragma once

#include "kernels/lte/model_check.h"
#include "kernels/lte/pilot_power.h"

#include <gnuradio/block.h>

#include <exception>
#include <functional>

namespace gr::kalmanchan {

/// Passes symbols through, checks the model on each batch, and tags on a new one when it is fitted.
class lte_adaptation : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<lte_adaptation>;

    /// Subframes that share a model.
    static constexpr int batch = 10;

    /// Begins a run, given its "lte_cell" tag.
    using starter = std::function<std::shared_ptr<kernel::lte::model_check>(pmt::pmt_t)>;
    /// Gives a model and a status, or nothing.
    using fitter = std::function<std::optional<std::pair<pmt::pmt_t, pmt::pmt_t>>()>;
    /// Hears of so many subframes from that time on, with no fit among them.
    using listener = std::function<void(kernel::lte::pilot_sums, int, double)>;

    static sptr make(int n_prb, bool look_ahead, starter start_run, fitter fit);

    /// It is told at least after every `subframes` of a run. Call this before the flowgraph starts.
    virtual void listen(listener tell, int subframes) = 0;
    /// What ended its stream, if anything did.
    virtual std::exception_ptr error() const = 0;
};

} // namespace gr::kalmanchan
