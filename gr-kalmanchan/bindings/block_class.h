// How a GNU Radio block is declared to pybind11.
#pragma once

#include "binding.h"

#include <gnuradio/sync_block.h>

namespace gr::kalmanchan::python {

template <typename Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

template <typename Block>
using sync_block_class =
    py::class_<Block, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

/// For a reporter, whose base Python does not know.
template <typename Block>
pmt::pmt_t status_of(const Block& block)
{
    return block.status();
}

} // namespace gr::kalmanchan::python
