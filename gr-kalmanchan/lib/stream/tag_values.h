// Reads the dictionaries that Python blocks attach as tags.
#pragma once

#include "kernels/tracking/ar_bank.h"

#include <pmt/pmt.h>

#include <stdexcept>
#include <string>

namespace gr::kalmanchan {

inline pmt::pmt_t field(const pmt::pmt_t& dictionary, const std::string& key)
{
    pmt::pmt_t value = pmt::dict_ref(dictionary, pmt::mp(key), pmt::PMT_NIL);
    if (pmt::is_null(value))
        throw std::invalid_argument("a tag lacks the field " + key);
    return value;
}

inline kernel::ar_model read_ar_model(const pmt::pmt_t& dictionary)
{
    return {pmt::c64vector_elements(field(dictionary, "coefficients")),
            pmt::to_double(field(dictionary, "drive_variance")),
            pmt::c64vector_elements(field(dictionary, "autocorrelation"))};
}

} // namespace gr::kalmanchan
