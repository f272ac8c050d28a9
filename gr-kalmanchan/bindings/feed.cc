#include "lib/stream/feed.h"

#include "block_class.h"

namespace gr::kalmanchan::python {
namespace {

/// `items` are [output][item], and each output's lie side by side.
int put_items(feed& block, const py::array& items, const pmt::pmt_t& tags)
{
    const py::ssize_t size = block.output_signature()->sizeof_stream_item(0);
    kernel::require(items.ndim() >= 2 && items.size() > 0, "items must be [output, item]");
    std::vector<const void*> starts;
    for (py::ssize_t port = 0; port < items.shape(0); ++port) {
        const py::array row = items[py::int_(port)];
        kernel::require(row.nbytes() == items.shape(1) * size && row.flags() & py::array::c_style,
                        "the items do not fit the feed");
        starts.push_back(row.data());
    }
    const int count = static_cast<int>(std::min<py::ssize_t>(items.shape(1), 1 << 30));
    const py::gil_scoped_release others_may_run;
    return block.put(starts, count, tags);
}

const binding feed_bindings([](py::module_& m) {
    sync_block_class<feed>(m, "feed")
        .def(py::init([](int item_size, int outputs, int buffered_items) {
            return gnuradio::make_block_sptr<feed>(item_size, outputs, buffered_items);
        }))
        .def("put", &put_items)
        .def("close", &feed::close);
});

} // namespace
} // namespace gr::kalmanchan::python
