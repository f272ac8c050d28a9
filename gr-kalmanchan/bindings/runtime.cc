// What Python's blocks need of GNU Radio's runtime, and its own bindings do not give.
#include "block_class.h"
#include "lib/stream/failure.h"
#include "lib/stream/scheduling.h"

#include <gnuradio/hier_block2.h>

namespace gr::kalmanchan::python {
namespace {

/// A hierarchical block keeps both ends of each inner connection. Were it one of them itself, it
/// and all its buffers would never be freed; so its own end is a pointer that owns nothing.
void connect_to_own_port(gr::hier_block2& outer,
                         const std::string& outer_port,
                         const basic_block_sptr& inner,
                         const std::string& inner_port)
{
    outer.msg_connect(inner, inner_port, basic_block_sptr(basic_block_sptr(), &outer), outer_port);
}

/// The same, for a message input.
void connect_from_own_port(gr::hier_block2& outer,
                           const std::string& outer_port,
                           const basic_block_sptr& inner,
                           const std::string& inner_port)
{
    outer.msg_connect(basic_block_sptr(basic_block_sptr(), &outer), outer_port, inner, inner_port);
}

const binding runtime([](py::module_& m) {
    m.def("items_until_end", &items_until_end, "block"_a, "port"_a);
    m.def("keep_buffer_sizes", &keep_buffer_sizes, "block"_a);
    m.def("end_streams", &end_streams, "block"_a);
    m.def(
        "is_in_a_flowgraph",
        [](gr::basic_block& block) { return block.weak_from_this().use_count() > 1; },
        "block"_a);
    m.def("connect_to_own_port", &connect_to_own_port);
    m.def("connect_from_own_port", &connect_from_own_port);
    m.def("raise_failure", [] {
        if (const std::exception_ptr failure = take_failure())
            std::rethrow_exception(failure);
    });
});

} // namespace
} // namespace gr::kalmanchan::python
