// What tells a symbol_stream where to start: marks, a search for the preamble, or the data alone.
#pragma once

#include "kernels/single_carrier/symbol_stream.h"

#include <memory>

namespace gr::kalmanchan::kernel {

/// What a finder does must depend only on the stream's content, never on how much of it has come.
class frame_finder
{
public:
    virtual ~frame_finder() = default;

    /// The most symbols that it holds back, or that it reads before or beyond those that are made.
    virtual int reach() const = 0;
    /// Deals with all that is due after a step, and adds the frames that it accepts. Returns false
    /// if it needs more samples first, and is then called again.
    virtual bool attend(symbol_stream& stream, std::vector<found_frame>& frames) = 0;
    /// The first symbol that it may yet replace.
    virtual long first_open(const symbol_stream& stream) const = 0;
    /// What it has missed, and what to check, if it has found nothing.
    virtual std::string advice() const = 0;

    /// A frame is said to start near this row. Rows come in rising order.
    virtual void mark(long /*row*/) {}
    /// The first mark that is still undecided.
    virtual long first_mark() const { return never; }
    /// Whether it keeps seeing a signal whose carrier is beyond its range.
    virtual bool is_out_of_range() const { return false; }
};

struct finder_settings {
    int phases, length;
    double most_omega;    ///< rad a symbol
    int frame_length = 0; ///< 0 if unknown

    /// For advice.
    std::string offset_limit() const
    {
        std::ostringstream text;
        text << "that the carrier offset is within " << most_omega / (2 * pi)
             << " cycles per symbol";
        return text.str();
    }
};

std::unique_ptr<frame_finder> make_marked_finder(const frame_plan&, const finder_settings&);
std::unique_ptr<frame_finder> make_searching_finder(const frame_plan&, const finder_settings&);
std::unique_ptr<frame_finder> make_blind_finder(const frame_plan&, const finder_settings&);

} // namespace gr::kalmanchan::kernel
