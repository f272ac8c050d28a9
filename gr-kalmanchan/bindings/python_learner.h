// A Python learner behind the interface of learner.h.
#pragma once

#include "block_class.h"
#include "lib/stream/group_block.h"
#include "python_caller.h"

#include <gnuradio/kalmanchan/learner.h>

namespace gr::kalmanchan::python {

/// Takes the statistics' fields as keyword arguments, and gives a model or None.
template <typename Statistics, typename Model>
class python_learner : public learner<Statistics, Model>
{
public:
    python_learner(shared_object function, std::shared_ptr<python_caller> caller)
        : d_function(std::move(function)), d_caller(std::move(caller))
    {
    }

    std::optional<Model> learn(const Statistics& statistics) override
    {
        return (*d_caller)([function = d_function, statistics] {
            py::dict fields;
            each_field(statistics, [&](const char* name, const auto& value, bool /*required*/) {
                fields[name] = to_python(value);
            });
            std::optional<Model> model;
            read_into((*function)(**fields), model);
            return model;
        });
    }

private:
    template <typename T>
    static py::object to_python(const T& value)
    {
        if constexpr (std::is_arithmetic_v<T>)
            return py::cast(value);
        else
            return to_array(value);
    }

    shared_object d_function;
    std::shared_ptr<python_caller> d_caller;
};

/// `start()` gives the function of a new learner. All of them share a helper thread.
template <typename Statistics, typename Model>
learner_factory<Statistics, Model> python_learners(py::object start)
{
    return [start = share(std::move(start)), caller = std::make_shared<python_caller>()] {
        return std::make_unique<python_learner<Statistics, Model>>(
            (*caller)([start] { return share((*start)()); }), caller);
    };
}

/// For a block that is a group_block inside.
template <typename Block>
void raise_error_of(const Block& block)
{
    if (const std::exception_ptr error = dynamic_cast<const group_block&>(block).error())
        std::rethrow_exception(error);
}

} // namespace gr::kalmanchan::python
