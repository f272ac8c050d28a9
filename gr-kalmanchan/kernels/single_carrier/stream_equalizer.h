// The kernel of both single-carrier blocks: samples in, and symbols and frames out.
#pragma once

#include "kernels/single_carrier/frame_finder.h"
#include "kernels/single_carrier/rate_converter.h"

#include <gnuradio/kalmanchan/single_carrier_settings.h>

#include <optional>
#include <string>

namespace gr::kalmanchan::kernel {

/// The output is the same however the input is cut up.
class stream_equalizer
{
public:
    /// What it knew at the last step that had samples.
    struct status {
        bool locked = false;
        double snr_db = 0, doppler = 0, offset = 0, walk_deg = 0;
        long frames = 0;
    };

    /// For kalman_equalizer: trainings lie near marks.
    static stream_equalizer marked(int num_taps,
                                   int sps,
                                   const std::vector<cfloat>& constellation,
                                   const std::vector<cfloat>& training);
    /// For single_carrier_receiver.
    static stream_equalizer searching(double sps,
                                      const std::vector<cfloat>& constellation,
                                      const std::vector<cfloat>& preamble,
                                      const single_carrier_options& options);

    /// The size of a vector of taps. They are kept from keep_taps() on.
    int taps() const { return d_taps; }
    void keep_taps() { d_stream.keep_taps(d_taps); }

    /// The samples that push() can take now.
    int room();
    /// The row of one of the next samples to be pushed.
    long row_of(int sample) const { return static_cast<long>((d_pushed + sample) / d_sps); }
    /// In rising order, and before that row is pushed.
    void mark(long row) { d_finder->mark(row); }
    void push(const cfloat* samples, int count);
    /// No samples will follow. Call it until it is finished, with pull() in between.
    void finish();
    bool is_finished() const { return d_stream.has_ended(); }

    int ready() const { return d_stream.ready(); }
    /// Adds the frames that start in these symbols to `frames`.
    void pull(const symbol_outputs& outputs, int count, std::vector<found_frame>& frames);
    long pulled() const { return d_stream.pulled(); }
    /// Marks before this row have been accepted or refused, and their frames pulled.
    long first_open_mark() const;
    const status& state() const { return d_status; }
    /// By symbol of delay, with the pulse. It holds while the state is locked.
    const std::vector<float>& profile() const { return d_stream.loop().profile(); }
    /// What the user should be told, each once. `has_waited` if a signal should have been found.
    std::vector<std::string> take_warnings(bool has_waited);

private:
    stream_equalizer(double sps,
                     int taps,
                     const frame_plan& plan,
                     const symbol_stream::settings& settings,
                     std::unique_ptr<frame_finder> finder);

    bool convert(bool ended);
    void advance();
    void renew_status();

    double d_sps;
    int d_taps;
    std::unique_ptr<frame_finder> d_finder;
    symbol_stream d_stream;
    std::optional<rate_converter> d_converter;
    std::vector<found_frame> d_frames; ///< not pulled yet
    long d_pushed = 0;
    status d_status;
    std::vector<std::string> d_warnings;
    bool d_has_found = false, d_is_out_of_range = false, d_has_warned_of_offset = false;
};

} // namespace gr::kalmanchan::kernel
