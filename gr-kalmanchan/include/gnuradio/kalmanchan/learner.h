// How a block gets a model that rests on its own decisions. Such a model cannot come as a tag,
// since a flowgraph has no loops, nor as a message, which would race with the samples.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <utility>

namespace gr::kalmanchan {

template <typename Statistics, typename Model>
class learner
{
public:
    virtual ~learner() = default;

    /// Called between batches, while the block waits. Gives a model, or nothing while the last one
    /// holds; the first call must give one. An exception ends the block's stream with its message.
    virtual std::optional<Model> learn(const Statistics& statistics) = 0;
};

/// A block makes a learner for each pass or each fresh start, so one factory can serve many blocks.
template <typename Statistics, typename Model>
using learner_factory = std::function<std::unique_ptr<learner<Statistics, Model>>()>;

/// For a channel whose statistics are known.
template <typename Statistics, typename Model>
learner_factory<Statistics, Model> fixed_model(Model model)
{
    class fixed : public learner<Statistics, Model>
    {
    public:
        explicit fixed(const Model& model) : d_model(model) {}
        std::optional<Model> learn(const Statistics& /*statistics*/) override
        {
            return std::exchange(d_model, std::nullopt);
        }

    private:
        std::optional<Model> d_model;
    };
    return [model = std::move(model)] { return std::make_unique<fixed>(model); };
}

} // namespace gr::kalmanchan
