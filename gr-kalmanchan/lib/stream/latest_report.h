// The reporter that blocks derive from.
#pragma once

#include "lib/stream/tag_values.h"

#include <mutex>
#include <vector>

namespace gr::kalmanchan {

/// Keeps what a block last reported, for other threads to read.
class latest_report : virtual public reporter
{
public:
    findings found() const override
    {
        const std::lock_guard guard(d_report_mutex);
        return d_found;
    }

    pmt::pmt_t status() const override
    {
        const std::lock_guard guard(d_report_mutex);
        return d_status;
    }

protected:
    struct own_figure {
        template <typename T>
        own_figure(const char* key, const T& value) : key(key), value(as_pmt(value))
        {
        }
        const char* key;
        pmt::pmt_t value;
    };

    /// Returns the new status, to be published on `d_status_port`.
    pmt::pmt_t renew_report(const findings& found, const std::vector<own_figure>& own)
    {
        pmt::pmt_t status = to_pmt(found);
        for (const auto& [key, value] : own)
            status = with_entry(status, key, value);
        const std::lock_guard guard(d_report_mutex);
        d_found = found;
        return d_status = status;
    }

    const pmt::pmt_t d_status_port = pmt::mp("status");

private:
    mutable std::mutex d_report_mutex;
    findings d_found;
    pmt::pmt_t d_status = pmt::make_dict();
};

} // namespace gr::kalmanchan
