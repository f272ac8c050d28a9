// The reporter that blocks derive from.
#pragma once

#include "lib/stream/tag_values.h"

#include <algorithm>
#include <mutex>
#include <numeric>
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

    /// The places are multiplied by `scale`, to be in `unit`. As Python's `Spectrum.of`, it gives
    /// shares of the power and leaves faint lines out. Nothing if there are none.
    static pmt::pmt_t described(const line_spectrum& lines, const char* unit, double scale = 1)
    {
        constexpr double faintest_line = 1e-4; // of the strongest
        if (lines.powers.empty() || lines.places.size() != lines.powers.size())
            return pmt::PMT_NIL;
        const double least =
            faintest_line * *std::max_element(lines.powers.begin(), lines.powers.end());
        line_spectrum clear;
        clear.places.reserve(lines.places.size());
        clear.powers.reserve(lines.places.size());
        for (size_t line = 0; line < lines.powers.size(); ++line)
            if (lines.powers[line] > least) {
                clear.places.push_back(scale * lines.places[line]);
                clear.powers.push_back(lines.powers[line]);
            }
        const double total = std::accumulate(clear.powers.begin(), clear.powers.end(), 0.0);
        for (double& power : clear.powers)
            power /= total;
        return total > 0 ? with_entry(as_pmt(clear), "unit", std::string(unit)) : pmt::PMT_NIL;
    }

    /// Of taps that lie one apart, from `first` on.
    template <typename Power>
    static line_spectrum lines_of(const std::vector<Power>& powers, double first = 0)
    {
        line_spectrum lines{std::vector<double>(powers.size()), {powers.begin(), powers.end()}};
        std::iota(lines.places.begin(), lines.places.end(), first);
        return lines;
    }

    /// Figures that are PMT_NIL are left out. Returns the new status, to be published on
    /// `d_status_port`.
    pmt::pmt_t renew_report(const findings& found, const std::vector<own_figure>& own)
    {
        pmt::pmt_t status = to_pmt(found);
        for (const auto& [key, value] : own)
            if (!pmt::is_null(value))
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
