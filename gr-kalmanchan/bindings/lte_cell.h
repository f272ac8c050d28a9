// What the files of LTE's bindings share.
#pragma once

#include "binding.h"
#include "kernels/lte/cell.h"

namespace gr::kalmanchan::python {

namespace lte = kernel::lte;

/// From Python's lte.Cell.
inline lte::cell to_cell(const py::handle& cell)
{
    const lte::cell converted{cell.attr("cell_id").cast<int>(),
                              cell.attr("n_prb").cast<int>(),
                              cell.attr("ports").cast<int>(),
                              cell.attr("duplex").cast<std::string>() == "tdd",
                              cell.attr("cyclic_prefix").cast<std::string>() == "extended"};
    converted.check();
    return converted;
}

} // namespace gr::kalmanchan::python
