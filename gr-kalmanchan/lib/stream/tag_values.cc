#include "lib/stream/tag_values.h"

#include <gnuradio/kalmanchan/model_tag.h>

namespace gr::kalmanchan {

pmt::pmt_t to_pmt(const findings& found) { return as_pmt(found); }

pmt::pmt_t to_pmt(const fading_model& model) { return as_pmt(model); }

fading_model to_fading_model(const pmt::pmt_t& value) { return from_pmt<fading_model>(value); }

} // namespace gr::kalmanchan
