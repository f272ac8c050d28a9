#include "kernels/channel/profiles.h"

#include <stdexcept>

namespace gr::kalmanchan::kernel {
namespace {

constexpr int uniform_paths = 8;

std::vector<double> in_ns(std::vector<double> delays)
{
    for (double& delay : delays)
        delay *= 1e-9;
    return delays;
}

std::vector<double> a_sample_apart(int paths, double samp_rate)
{
    std::vector<double> delays(paths);
    for (int path = 0; path < paths; ++path)
        delays[path] = path / samp_rate;
    return delays;
}

} // namespace

std::vector<named_profile> named_profiles(double samp_rate)
{
    return {
        {"flat", {0}, {0}},
        // ITU-R M.1225
        {"ped-a", in_ns({0, 110, 190, 410}), {0, -9.7, -19.2, -22.8}},
        {"ped-b", in_ns({0, 200, 800, 1200, 2300, 3700}), {0, -0.9, -4.9, -8, -7.8, -23.9}},
        {"veh-a", in_ns({0, 310, 710, 1090, 1730, 2510}), {0, -1, -9, -10, -15, -20}},
        {"veh-b", in_ns({0, 300, 8900, 12900, 17100, 20000}), {-2.5, 0, -12.8, -10, -25.2, -16}},
        // TS 36.101 annexes B.2 and B.3
        {"epa", in_ns({0, 30, 70, 90, 110, 190, 410}), {0, -1, -2, -3, -8, -17.2, -20.8}},
        {"eva",
         in_ns({0, 30, 150, 310, 370, 710, 1090, 1730, 2510}),
         {0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9}},
        {"etu",
         in_ns({0, 50, 120, 200, 230, 500, 1600, 2300, 5000}),
         {-1, -1, -1, 0, 0, 0, -3, -5, -7}},
        {high_speed_train, {0}, {0}},
        // Dai et al. 2012
        {"rural", a_sample_apart(5, 7.68e6), {-2.748, -4.413, -11.052, -18.5, -18.276}},
        {"uniform", a_sample_apart(uniform_paths, samp_rate), std::vector<double>(uniform_paths)},
    };
}

named_profile find_profile(const std::string& name, double samp_rate)
{
    std::string names;
    for (const named_profile& profile : named_profiles(samp_rate)) {
        if (profile.name == name)
            return profile;
        names += profile.name + ", ";
    }
    throw std::invalid_argument("profile must be one of " + names + "not '" + name + "'");
}

} // namespace gr::kalmanchan::kernel
