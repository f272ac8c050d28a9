// A fading_model as the stream tag that kalman_bank follows.
#pragma once

#include <gnuradio/kalmanchan/api.h>
#include <gnuradio/kalmanchan/models.h>

#include <pmt/pmt.h>

namespace gr::kalmanchan {

constexpr const char* fading_model_key = "fading_model";

/// A dictionary with an entry for each field.
KALMANCHAN_API pmt::pmt_t to_pmt(const fading_model& model);
/// Throws if a field is missing that a tracker needs.
KALMANCHAN_API fading_model to_fading_model(const pmt::pmt_t& value);

} // namespace gr::kalmanchan
