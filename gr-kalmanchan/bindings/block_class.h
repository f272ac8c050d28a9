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

} // namespace gr::kalmanchan::python
