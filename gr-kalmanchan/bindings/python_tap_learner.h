// As python_learner, for cdma2000's statistics, which are large and come often. Their memory is
// reused, and a learner that rests is not woken: each call costs two changes of thread.
#pragma once

#include "kernels/cdma2000/surprise.h"
#include "python_caller.h"

#include <gnuradio/kalmanchan/cdma2000_settings.h>

namespace gr::kalmanchan::python {

class python_tap_learner : public learner<tap_statistics, fading_model>
{
public:
    python_tap_learner(const shared_object& start, std::shared_ptr<python_caller> caller)
        : d_caller(std::move(caller)),
          d_function((*d_caller)([start] { return share((*start)()); })),
          d_lent((*d_caller)([] { return share(py::list()); }))
    {
    }

    std::optional<fading_model> learn(const tap_statistics& statistics) override
    {
        const bool rests = d_rest.stretches > 0;
        if (rests && !statistics.restart && !is_surprising(statistics)) {
            --d_rest.stretches;
            return std::nullopt;
        }
        // A call that is given up keeps its copy.
        const auto copy = d_copy ? std::move(d_copy) : std::make_shared<tap_statistics>();
        *copy = statistics;
        answer given = (*d_caller)(
            [function = d_function, lent = d_lent, copy] { return ask(*function, *lent, *copy); });
        d_copy = copy;
        d_rest = std::move(given.rest);
        return std::move(given.model);
    }

private:
    /// So many stretches need not be shown, unless they are a surprise for these powers.
    struct rest_terms {
        int stretches = 0;
        std::vector<double> powers;
    };
    struct answer {
        std::optional<fading_model> model;
        rest_terms rest;
    };

    bool is_surprising(const tap_statistics& statistics) const
    {
        const int steps = static_cast<int>(statistics.measured.size()) / statistics.modes;
        return kernel::cdma2000::is_surprising(
            statistics.measured.data(), statistics.variances.data(), steps, d_rest.powers);
    }

    static answer
    ask(const py::object& function, const py::list& lent, const tap_statistics& statistics)
    {
        const py::object model = function("modes"_a = statistics.modes,
                                          "measured"_a = lend(statistics.measured, lent),
                                          "variances"_a = lend(statistics.variances, lent),
                                          "restart"_a = statistics.restart);
        answer given;
        read_into(model, given.model);
        if (py::hasattr(model, "_rest")) {
            const py::tuple rest = model.attr("_rest");
            given.rest = {rest[0].cast<int>(), to_vector<double>(rest[1])};
            kernel::in_range("the number of powers",
                             given.rest.powers.size(),
                             statistics.modes,
                             statistics.modes);
        }
        return given;
    }

    /// A copy in one of the `lent` arrays that Python no longer refers to, or else in a new one.
    template <typename T>
    static py::object lend(const std::vector<T>& values, py::list lent)
    {
        constexpr size_t most_lent = 16; // twice what the default learner keeps
        for (const py::handle one : lent) {
            if (one.ref_count() > 1 || !py::isinstance<array<T>>(one))
                continue;
            auto spare = py::reinterpret_borrow<array<T>>(one);
            if (spare.writeable() && static_cast<size_t>(spare.size()) == values.size()) {
                std::copy(values.begin(), values.end(), spare.mutable_data());
                return std::move(spare);
            }
        }
        py::object fresh = to_array(values);
        if (lent.size() < most_lent)
            lent.append(fresh);
        return fresh;
    }

    std::shared_ptr<python_caller> d_caller;
    shared_object d_function, d_lent;
    std::shared_ptr<tap_statistics> d_copy;
    rest_terms d_rest;
};

} // namespace gr::kalmanchan::python
