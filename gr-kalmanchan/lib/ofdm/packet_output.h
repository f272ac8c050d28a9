// Holds a packet's items for one output, so that no buffer need be as long as a packet.
#pragma once

#include <gnuradio/block.h>

#include <algorithm>
#include <fstream>
#include <vector>

namespace gr::kalmanchan {

template <typename T>
class packet_output
{
public:
    /// An item is `vlen` values.
    explicit packet_output(size_t vlen = 1) : d_vlen(vlen) {}

    bool is_empty() const { return d_given == d_values.size(); }
    void hold(std::vector<T> values)
    {
        d_values = std::move(values);
        d_given = 0;
    }

    /// Copies as many items as there is room for, and returns their number.
    int give(void* buffer, int room)
    {
        const size_t count = std::min(d_values.size() - d_given, room * d_vlen);
        std::copy_n(d_values.begin() + d_given, count, static_cast<T*>(buffer));
        d_given += count;
        return static_cast<int>(count / d_vlen);
    }

private:
    size_t d_vlen, d_given = 0;
    std::vector<T> d_values;
};

/// One of the files that the stock blocks write with debug_log.
class debug_file
{
public:
    debug_file(bool wanted, const std::string& name)
    {
        if (wanted)
            d_file.open(name, std::ios::binary);
        if (!d_file)
            throw std::invalid_argument("debug_log cannot write " + name +
                                        " in the working folder");
    }

    bool is_open() const { return d_file.is_open(); }
    void write(const std::vector<gr_complex>& values)
    {
        if (is_open())
            d_file
                .write(reinterpret_cast<const char*>(values.data()),
                       values.size() * sizeof(gr_complex))
                .flush();
    }

private:
    std::ofstream d_file;
};

} // namespace gr::kalmanchan
