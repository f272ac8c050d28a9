#include "binding.h"
#include "kernels/lte/control_search.h"
#include "kernels/lte/transport_block.h"
#include "kernels/modem/qam.h"

namespace gr::kalmanchan::python {
namespace {

using kernel::lte::block_code;
using kernel::lte::control_search;
using kernel::lte::soft_block;

/// `regions` are Python's lte.downlink.control.Region.
control_search make_control_search(const py::handle& pcfich_places,
                                   const py::handle& cfi_signs,
                                   const py::iterable& regions,
                                   uint32_t rnti)
{
    std::vector<control_search::region> converted;
    for (const py::handle region : regions) {
        converted.push_back({region.attr("cfi").cast<int>(),
                             to_vector<int>(region.attr("places")),
                             to_vector<uint8_t>(region.attr("scrambling")),
                             {}});
        for (const py::handle form : region.attr("formats"))
            converted.back().formats.push_back(
                {to_vector<int>(form.attr("order")),
                 form.attr("candidates").cast<std::vector<std::pair<int, int>>>(),
                 form.attr("ends_search").cast<bool>()});
    }
    return {to_vector<int>(pcfich_places), to_vector<float>(cfi_signs), converted, rnti};
}

py::list search_control(const control_search& search,
                        const array<cfloat>& symbols,
                        const array<float>& variances)
{
    kernel::require(std::min(symbols.size(), variances.size()) >= search.elements(),
                    "the subframe is smaller than its control region");
    py::list found;
    for (const auto& dci : search.find(symbols.data(), variances.data()))
        found.append(py::make_tuple(dci.region, dci.format, dci.payload, dci.is_sure));
    return found;
}

array<float> descrambled_ratios(const array<cfloat>& symbols,
                                const array<float>& variances,
                                int bits_per_symbol,
                                const array<uint8_t>& scrambling)
{
    kernel::qam_unit(bits_per_symbol);
    require_shape("variances", variances, {symbols.size()});
    require_shape("scrambling", scrambling, {symbols.size() * bits_per_symbol});
    array<float> ratios(scrambling.size());
    kernel::qam_ratios(
        symbols.data(), variances.data(), symbols.size(), bits_per_symbol, ratios.mutable_data());
    kernel::lte::descramble(ratios.mutable_data(), scrambling.data(), ratios.size());
    return ratios;
}

array<uint8_t>
encode_block(const block_code& code, const array<uint8_t>& bits, int count, int unit, int rv)
{
    require_shape("bits", bits, {code.size()});
    return to_array(code.encode(bits.data(), {count, unit, rv}));
}

/// Each is a block, ratios, their unit and redundancy version, and the iterations. They share one
/// call, so that other Python blocks get the interpreter for a useful time.
void add_to_blocks(const std::vector<std::tuple<soft_block*, array<float>, int, int, int>>& work)
{
    for (const auto& [block, ratios, unit, rv, iterations] : work)
        kernel::require(block && ratios.size() <= 1 << 20, "a block is missing or too long");
    const py::gil_scoped_release unlocked;
    for (const auto& [block, ratios, unit, rv, iterations] : work)
        block->add(ratios.data(), {static_cast<int>(ratios.size()), unit, rv}, iterations);
}

const binding lte_downlink_bindings([](py::module_& parent) {
    py::module_ m = parent.def_submodule("lte");
    m.def("descrambled_ratios", &descrambled_ratios);
    m.def("add_to_blocks", &add_to_blocks);
    py::class_<control_search>(m, "ControlSearch")
        .def(py::init(&make_control_search))
        .def("find", &search_control);
    py::class_<block_code>(m, "BlockCode")
        .def(py::init<std::shared_ptr<kernel::turbo_code>,
                      const kernel::crc&,
                      int,
                      int,
                      const std::array<int, 4>&>())
        .def("encode", &encode_block);
    py::class_<soft_block>(m, "SoftBlock")
        .def(py::init<const block_code&>())
        .def("copy", [](const soft_block& block) { return block; })
        .def("passed", &soft_block::passed)
        .def("bits",
             [](const soft_block& block) { return array<uint8_t>(block.size(), block.bits()); });
});

} // namespace
} // namespace gr::kalmanchan::python
