// A SoapySDR device for the tests: it plays or records a cf32 file, and misbehaves on request.
//
//   file=PATH          played once, after which the device is silent; or recorded
//   repeat=1           played round and round instead
//   drop_at=N          an overflow that loses 1000 samples there, or an underflow
//   stall_at=N         no samples move for stall_s seconds
//   stations=HZ HZ     the file is on the air at each of these, and heard when tuned near one
//
// What it was set to when the stream started goes to PATH.settings.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Errors.hpp>
#include <SoapySDR/Registry.hpp>

#include <chrono>
#include <cmath>
#include <complex>
#include <cstdio>
#include <iterator>
#include <sstream>
#include <stdexcept>
#include <thread>

namespace {

using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using SoapySDR::Stream;

class file_radio : public SoapySDR::Device
{
public:
    explicit file_radio(const Kwargs& args)
        : d_path(args.at("file")), d_drop_at(number(args, "drop_at")),
          d_stall_at(number(args, "stall_at")), d_stall_s(number(args, "stall_s")),
          d_repeats(args.count("repeat"))
    {
        std::istringstream listed(args.count("stations") ? args.at("stations") : "");
        d_stations.assign(std::istream_iterator<double>(listed), {});
    }

    size_t getNumChannels(int) const override { return 1; }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"RX", "TX"}; }
    void setAntenna(int, size_t, const std::string& name) override { d_antenna = name; }
    bool hasGainMode(int direction, size_t) const override { return direction == SOAPY_SDR_RX; }
    void setGainMode(int, size_t, bool automatic) override { d_automatic = automatic; }
    Range getGainRange(int, size_t) const override { return {0, 50}; }
    void setGain(int, size_t, double gain) override { d_gain = gain; }
    RangeList getFrequencyRange(int, size_t) const override { return {{1e6, 6e9}}; }
    void setFrequency(int, size_t, double hertz, const Kwargs&) override { d_frequency = hertz; }
    RangeList getSampleRateRange(int, size_t) const override { return {{1e3, 40e6}}; }
    // Like a real clock, it has only some rates.
    void setSampleRate(int, size_t, double rate) override { d_rate = 100 * std::round(rate / 100); }
    double getSampleRate(int, size_t) const override { return d_rate; }
    size_t getStreamMTU(Stream*) const override { return 8192; }

    Stream* setupStream(int direction,
                        const std::string&,
                        const std::vector<size_t>&,
                        const Kwargs&) override
    {
        FILE* settings = std::fopen((d_path + ".settings").c_str(), "w");
        d_file = std::fopen(d_path.c_str(), direction == SOAPY_SDR_RX ? "rb" : "wb");
        if (!settings || !d_file)
            throw std::runtime_error("cannot open " + d_path);
        const std::string gain = d_automatic ? "automatic" : std::to_string(std::lround(d_gain));
        std::fprintf(
            settings, "%.0f %.0f %s %s", d_rate, d_frequency, gain.c_str(), d_antenna.c_str());
        std::fclose(settings);
        return reinterpret_cast<Stream*>(this);
    }

    void closeStream(Stream*) override { std::fclose(d_file); }

    int readStream(Stream*, void* const* buffers, size_t count, int&, long long&, long) override
    {
        if (stalled())
            return pause();
        if (drops()) {
            std::fseek(d_file, 1000 * sample_bytes, SEEK_CUR);
            return SOAPY_SDR_OVERFLOW;
        }
        const int read = std::fread(buffers[0], sample_bytes, count, d_file);
        if (read == 0 && d_repeats)
            std::rewind(d_file);
        if (!d_stations.empty())
            tune(static_cast<std::complex<float>*>(buffers[0]), read);
        return read > 0 ? read : pause();
    }

    int
    writeStream(Stream*, const void* const* buffers, size_t count, int&, long long, long) override
    {
        if (stalled())
            return pause();
        return drops() ? SOAPY_SDR_UNDERFLOW : std::fwrite(buffers[0], sample_bytes, count, d_file);
    }

private:
    static constexpr long sample_bytes = 8;

    static double number(const Kwargs& args, const std::string& key)
    {
        return args.count(key) ? std::stod(args.at(key)) : INFINITY;
    }

    static int pause()
    {
        std::this_thread::sleep_for(std::chrono::milliseconds(20));
        return SOAPY_SDR_TIMEOUT;
    }

    void tune(std::complex<float>* samples, int count)
    {
        for (int i = 0; i < count; ++i, ++d_played) {
            std::complex<double> gain;
            for (const double station : d_stations)
                if (const double cycles = (station - d_frequency) / d_rate; std::abs(cycles) < 0.5)
                    gain += std::polar(1.0, 2 * M_PI * cycles * d_played);
            samples[i] *= std::complex<float>(gain);
        }
    }

    long position() const { return std::ftell(d_file) / sample_bytes; }

    bool stalled()
    {
        const auto now = std::chrono::steady_clock::now();
        if (position() < d_stall_at)
            d_last_moved = now;
        return position() >= d_stall_at &&
               std::chrono::duration<double>(now - d_last_moved).count() < d_stall_s;
    }

    bool drops()
    {
        if (position() < d_drop_at)
            return false;
        d_drop_at = INFINITY;
        return true;
    }

    std::string d_path, d_antenna = "unset";
    double d_drop_at, d_stall_at, d_stall_s;
    bool d_repeats;
    std::vector<double> d_stations;
    long d_played = 0;
    double d_rate = 0, d_frequency = 0, d_gain = -1;
    bool d_automatic = false;
    std::chrono::steady_clock::time_point d_last_moved = std::chrono::steady_clock::now();
    FILE* d_file = nullptr;
};

const SoapySDR::Registry registry(
    "kalmanchan_test",
    [](const Kwargs& args) { return SoapySDR::KwargsList(args.count("file"), args); },
    [](const Kwargs& args) -> SoapySDR::Device* { return new file_radio(args); },
    SOAPY_SDR_ABI_VERSION);

} // namespace
