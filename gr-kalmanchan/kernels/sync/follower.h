// What every link's synchronizer does: samples in, and the signal's own items out while it is
// locked.
#pragma once

#include "kernels/core/common.h"

#include <memory>
#include <string>
#include <variant>
#include <vector>

namespace gr::kalmanchan::kernel {

class follower
{
public:
    using fields =
        std::vector<std::pair<std::string, std::variant<bool, long, double, std::string>>>;

    struct stream_shape {
        int antennas;
        int item_length;   ///< complex values
        long most_at_once; ///< items that may be given out together
        double items_per_s;
        std::string run_tag; ///< the key of the tag on the first item of each unbroken run
    };

    struct piece {
        const cfloat* items = nullptr; ///< [antenna][item][value]
        int count = 0;                 ///< 0 if it needs more input, or has finished
        bool starts_run = false;
        const fields* tags = nullptr; ///< further ones for its first item, by their keys
    };

    struct lock_state {
        bool locked = false;
        int runs = 0;
        double cfo_hz = 0;
        double clock_error = 0; ///< positive if the input's clock is faster than stated
        std::shared_ptr<const fields> identity; ///< of the signal, if it is one of many
        std::shared_ptr<const fields> run_tag;  ///< if there is none, the tag holds this state
    };

    virtual ~follower() = default;

    virtual stream_shape shape() const = 0;
    /// Takes up to `count` samples from `offset` on of each antenna, and returns how many.
    virtual int push(const std::vector<const void*>& antennas, int offset, int count) = 0;
    /// Valid until the next call. `ended` tells it that the last sample has been pushed.
    virtual piece next(bool ended) = 0;
    /// Drops what it holds, and searches from the next sample on.
    virtual void start_over() = 0;
    virtual const lock_state& status() const = 0;
};

} // namespace gr::kalmanchan::kernel
