// Models from C++, with no Python: one as a tag for the Kalman bank, and one as the learner of
// cdma2000's equalizer. In the working folder it reads "samples", and writes "tracked" and "chips".
#include <gnuradio/blocks/file_sink.h>
#include <gnuradio/blocks/file_source.h>
#include <gnuradio/blocks/null_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/kalmanchan/cdma2000_kalman_equalizer.h>
#include <gnuradio/kalmanchan/kalman_bank.h>
#include <gnuradio/kalmanchan/model_tag.h>
#include <gnuradio/top_block.h>

#include <cstdio>

using namespace gr;
using namespace gr::kalmanchan;

int main()
{
    const auto top = make_top_block("own_models");

    tag_t tag;
    tag.key = pmt::mp(fading_model_key);
    tag.value = to_pmt(fading_model{fit_ar_model({1, 0.9}, 0), {1}, {0.5}});
    const auto ones =
        blocks::vector_source_c::make(std::vector<gr_complex>(100, 1), false, 1, {tag});
    const auto bank = kalman_bank::make(1);
    top->connect(ones, 0, bank, 0);
    top->connect(bank, 0, blocks::file_sink::make(sizeof(gr_complex), "tracked"), 0);

    // Two slow paths, at delays 0 and 1.
    fading_model taps{fit_ar_model({1, 0.9999}), std::vector<double>(48), std::vector<double>(48)};
    taps.powers[12] = taps.powers[13] = 0.5;
    const auto equalizer = cdma2000_kalman_equalizer::make({}, fixed_model<tap_statistics>(taps));
    top->connect(blocks::file_source::make(sizeof(gr_complex), "samples"), 0, equalizer, 0);
    top->connect(equalizer, 0, blocks::file_sink::make(sizeof(gr_complex), "chips"), 0);
    top->connect(equalizer, 1, blocks::null_sink::make(sizeof(float)), 0);

    top->run();
    std::printf("%g\n", equalizer->found().snr_db.value_or(NAN));
}
