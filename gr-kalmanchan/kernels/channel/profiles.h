// The power delay profiles that have names.
#pragma once

#include <string>
#include <vector>

namespace gr::kalmanchan::kernel {

struct named_profile {
    std::string name;
    std::vector<double> delays_s, powers_db;
};

/// Its one path does not fade: see passing_train.h.
constexpr const char* high_speed_train = "hst";

/// Only "uniform" depends on the rate.
std::vector<named_profile> named_profiles(double samp_rate);
named_profile find_profile(const std::string& name, double samp_rate);

} // namespace gr::kalmanchan::kernel
