#include "kernels/core/simd_target.h"

#include "kernels/core/common.h"
#include "kernels/core/simd_config.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/core/simd_target.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {
const char* running_target() { return hwy::TargetName(HWY_TARGET); }
} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(running_target);

namespace {
// Read once: after a target is forced, Highway reports only that one.
const std::vector<int64_t>& usable_targets()
{
#ifdef HWY_COMPILE_ONLY_STATIC
    static const std::vector<int64_t> targets = {HWY_STATIC_TARGET};
#else
    static const std::vector<int64_t> targets = hwy::SupportedAndGeneratedTargets();
#endif
    return targets;
}
} // namespace

std::vector<std::string> simd_targets()
{
    std::vector<std::string> names;
    for (const int64_t target : usable_targets())
        names.emplace_back(hwy::TargetName(target));
    return names;
}

std::string simd_target() { return HWY_DYNAMIC_DISPATCH(running_target)(); }

void set_simd_target(const std::string& name)
{
    for (const int64_t target : usable_targets()) {
        if (name == hwy::TargetName(target)) {
            hwy::SetSupportedTargetsForTest(target);
            return;
        }
    }
    throw std::invalid_argument("this processor has no SIMD target named " + name);
}

} // namespace gr::kalmanchan::kernel
#endif
