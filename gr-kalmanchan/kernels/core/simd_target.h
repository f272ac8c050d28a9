// Which instruction set the kernels dispatch to at run time.
#pragma once

#include <string>
#include <vector>

namespace gr::kalmanchan::kernel {

/// The targets that were built and that this processor runs, best first.
std::vector<std::string> simd_targets();

std::string simd_target();

/// Makes every kernel use that target. Call it while no kernel runs.
void set_simd_target(const std::string& name);

} // namespace gr::kalmanchan::kernel
