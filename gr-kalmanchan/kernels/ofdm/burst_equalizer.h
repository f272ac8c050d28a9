// Equalizes a burst: a preamble, and then data that must be decided for the channel to be followed.
//
// It does without a learner. Each burst has delays of its own, and is over long before Python could
// have fitted them; so its model is a periodogram, and a choice among fixed rates of fading.
#pragma once

#include "kernels/ofdm/delay_profile.h"
#include "kernels/ofdm/passes.h"

#include <deque>

namespace gr::kalmanchan::kernel::ofdm {

class burst_equalizer
{
public:
    burst_equalizer(const band& carriers, int cp_len);

    /// What was learnt of the fading and the oscillator holds for the next burst.
    void equalize(passes& work);
    /// The two halves of that, for a caller who can tell when the first is enough. The first does
    /// all the learning, and gives false if nothing was heard.
    bool equalize_roughly(passes& work);
    void refine(passes& work);
    /// One pass, for a packet's first symbols.
    void equalize_header(passes& work);

private:
    bool start(passes& work);
    void drop_wrong_pilots(passes& work);
    void teach_on_pilots(passes& work);
    void report(passes& work) const;

    delay_profile d_profile;
    doppler_selector d_selector;
    float d_pilot_agreement = 1;
    std::deque<symbol_plan> d_bare_plans;
};

} // namespace gr::kalmanchan::kernel::ofdm
