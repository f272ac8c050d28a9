#include "kernels/lte/joint_ekf.h"

#include "kernels/core/simd_config.h"

#include <algorithm>
#include <cmath>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lte/joint_ekf.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/core/complex_simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::kalmanchan::kernel::HWY_NAMESPACE {

/// One row of the AR(2) recursion per mode: the row now moves to the row before, and becomes
/// a1 now + a2 before + mode_now row(a1) + mode_before row(a2).
void advance_mode_rows(planar_vector<double>& p,
                       const planar_vector<double>& mean,
                       int modes,
                       int row)
{
    const auto value = [&](int i) { return cdouble(mean.re[i], mean.im[i]); };
    for (int mode = 0; mode < modes; ++mode) {
        const int rows[] = {mode, modes + mode, 2 * modes, 2 * modes + 1};
        const cdouble slopes[] = {value(rows[2]), value(rows[3]), value(rows[0]), value(rows[1])};
        for (int j = 0; j < row; j += cdoubles::lanes) {
            cdoubles next = cdoubles::zero();
            for (int term = 0; term < 4; ++term)
                next.add_product(cdoubles::broadcast(slopes[term]),
                                 cdoubles::load(p, rows[term] * row + j));
            cdoubles::load(p, rows[0] * row + j).store(p, rows[1] * row + j);
            next.store(p, rows[0] * row + j);
        }
    }
}

/// Takes the scalar measurement c^H state, of unit noise, where c is zero outside [first, last).
/// `innovation` is relative to the mean before `moved`, to which the correction is added.
void measure_once(planar_vector<double>& p,
                  int size,
                  int row,
                  const cdouble* c,
                  int c_stride,
                  int first,
                  int last,
                  cdouble innovation,
                  planar_vector<double>& moved,
                  planar_vector<double>& cross)
{
    for (int j = 0; j < row; j += cdoubles::lanes) {
        cdoubles sum = cdoubles::zero();
        for (int i = first; i < last; ++i)
            sum.add_product_conj(cdoubles::load(p, i * row + j),
                                 cdoubles::broadcast(c[i * c_stride]));
        sum.store(cross, j);
    }
    double variance = 1;
    for (int i = first; i < last; ++i) {
        variance += (cdouble(cross.re[i], cross.im[i]) * c[i * c_stride]).real();
        innovation -= std::conj(c[i * c_stride]) * cdouble(moved.re[i], moved.im[i]);
    }
    for (int i = 0; i < size; ++i) {
        const cdouble gain = cdouble(cross.re[i], -cross.im[i]) / variance,
                      step = gain * innovation;
        moved.re[i] += step.real();
        moved.im[i] += step.imag();
        const cdoubles negated = cdoubles::broadcast(-gain);
        for (int j = 0; j < row; j += cdoubles::lanes) {
            cdoubles element = cdoubles::load(p, i * row + j);
            element.add_product(negated, cdoubles::load(cross, j));
            element.store(p, i * row + j);
        }
    }
}

} // namespace gr::kalmanchan::kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::kalmanchan::kernel {

HWY_EXPORT(advance_mode_rows);
HWY_EXPORT(measure_once);

namespace lte {

namespace {
constexpr double mode_drive = 3e-3, coefficient_drive = 1e-7;
// A start that suits every speed: a lightly damped resonance near 200 Hz.
constexpr double first_a1 = 1.95, first_a2 = -0.96, first_coefficient_variance = 1e-3;
constexpr double first_correlation = 0.99;
} // namespace

joint_ekf::joint_ekf(int modes)
    : d_modes(in_range("modes", modes, 1, 64)), d_size(2 * modes + 2),
      d_row(round_up(d_size, max_lanes / 2)), d_mean(d_row), d_covariance(d_size * d_row),
      d_moved(d_row), d_scratch(d_row)
{
    reset(true);
}

void joint_ekf::set_covariance(int i, int j, cdouble value)
{
    d_covariance.re[i * d_row + j] = d_covariance.re[j * d_row + i] = value.real();
    d_covariance.im[j * d_row + i] = -value.imag();
    d_covariance.im[i * d_row + j] = value.imag();
}

void joint_ekf::reset(bool coefficients)
{
    const int forgotten = coefficients ? d_size : 2 * d_modes;
    for (int i = 0; i < forgotten; ++i) {
        d_mean.re[i] = d_mean.im[i] = 0;
        for (int j = 0; j < d_size; ++j)
            set_covariance(i, j, i != j ? 0 : i < 2 * d_modes ? 1 : first_coefficient_variance);
    }
    for (int mode = 0; mode < d_modes; ++mode)
        set_covariance(mode, d_modes + mode, first_correlation);
    if (coefficients) {
        d_mean.re[2 * d_modes] = first_a1;
        d_mean.re[2 * d_modes + 1] = first_a2;
        for (auto* part : {&d_covariance.re, &d_covariance.im})
            for (int i = 0; i < d_size; ++i)
                std::fill_n(part->begin() + i * d_row + d_size, d_row - d_size, 0);
    }
}

void joint_ekf::advance_rows()
{
    HWY_DYNAMIC_DISPATCH(advance_mode_rows)(d_covariance, d_mean, d_modes, d_row);
}

void joint_ekf::predict()
{
    // F P F^H, as F (F P)^H. Copying one triangle over the other then stops rounding from growing.
    advance_rows();
    for (int i = 0; i < d_size; ++i) {
        for (int j = 0; j < i; ++j) {
            std::swap(d_covariance.re[i * d_row + j], d_covariance.re[j * d_row + i]);
            std::swap(d_covariance.im[i * d_row + j], d_covariance.im[j * d_row + i]);
        }
    }
    for (double& part : d_covariance.im)
        part = -part;
    advance_rows();
    for (int i = 0; i < d_size; ++i) {
        const double drive = i < d_modes ? mode_drive : i < 2 * d_modes ? 0 : coefficient_drive;
        set_covariance(i, i, covariance(i, i).real() + drive);
        for (int j = 0; j < i; ++j)
            set_covariance(i, j, covariance(i, j));
    }

    const cdouble a1 = mean(2 * d_modes), a2 = mean(2 * d_modes + 1);
    for (int now = 0, before = d_modes; now < d_modes; ++now, ++before) {
        const cdouble next = a1 * mean(now) + a2 * mean(before);
        d_mean.re[before] = std::exchange(d_mean.re[now], next.real());
        d_mean.im[before] = std::exchange(d_mean.im[now], next.imag());
    }
}

/// With information = L L^H, each column of L is one scalar measurement of unit noise, and
/// L^-1 score holds their innovations.
void joint_ekf::update(cdouble* information, cdouble* score)
{
    const auto at = [&](int i, int j) -> cdouble& { return information[i * d_modes + j]; };
    // The information was summed in single precision, so smaller pivots are only its rounding.
    const double least_pivot = 1e-6 * at(0, 0).real();
    std::fill(d_moved.re.begin(), d_moved.re.end(), 0);
    std::fill(d_moved.im.begin(), d_moved.im.end(), 0);
    for (int j = 0; j < d_modes; ++j) {
        if (!(at(j, j).real() > least_pivot))
            continue;
        const double scale = 1 / std::sqrt(at(j, j).real());
        score[j] *= scale;
        for (int i = j; i < d_modes; ++i)
            at(i, j) *= scale;
        for (int i = j + 1; i < d_modes; ++i) {
            score[i] -= at(i, j) * score[j];
            for (int k = j + 1; k <= i; ++k)
                at(i, k) -= at(i, j) * std::conj(at(k, j));
        }
        HWY_DYNAMIC_DISPATCH(measure_once)
        (d_covariance,
         d_size,
         d_row,
         information + j,
         d_modes,
         j,
         d_modes,
         score[j],
         d_moved,
         d_scratch);
    }
    for (int i = 0; i < d_size; ++i) {
        d_mean.re[i] += d_moved.re[i];
        d_mean.im[i] += d_moved.im[i];
    }
}

bool joint_ekf::is_sound() const
{
    // No fading process has |a1| above 2, and a unit-power mode never comes near this size.
    return std::abs(mean(2 * d_modes)) < 3 && std::abs(mean(0)) < 1e4 &&
           covariance(0, 0).real() > 0;
}

} // namespace lte
} // namespace gr::kalmanchan::kernel
#endif
