#include "kernels/ofdm/pilot_filler.h"

#include "kernels/tracking/ar_lags.h"

#include <Eigen/Cholesky>

#include <algorithm>

namespace gr::kalmanchan::kernel::ofdm {
namespace {
constexpr int reach = longest_pilot_gap;
} // namespace

void pilot_filler::begin(const frame& heard, const ar_model& fading, float noise)
{
    d_shares.assign(heard.carriers.width, 0);
    for (const symbol_plan* plan : heard.plans)
        for (const int k : plan->pilot_places)
            d_shares[k] += 1.0F / heard.symbols();
    d_places.clear();
    for (int k = 0; k < heard.carriers.count; ++k)
        if (d_shares[k] > 0)
            d_places.push_back(k);
    d_lags.resize(2 * reach + 1);
    autocorrelation_of(fading, 1, d_lags.size(), d_lags.data());
    d_noise = noise;
    d_filters.clear();
}

const pilot_filler::filter& pilot_filler::filter_for(uint64_t nearby)
{
    const auto [found, is_new] = d_filters.try_emplace(nearby);
    filter& made = found->second;
    if (!is_new)
        return made;
    for (int lag = -reach; lag <= reach; ++lag)
        if (nearby >> (lag + reach) & 1)
            made.lags.push_back(lag);
    const auto at = [&](int lag) { return lag < 0 ? std::conj(d_lags[-lag]) : d_lags[lag]; };
    const Eigen::Index count = made.lags.size();
    Eigen::MatrixXcd among = Eigen::MatrixXcd::Identity(count, count) * d_noise;
    Eigen::VectorXcd with_wanted(count);
    for (Eigen::Index i = 0; i < count; ++i) {
        with_wanted[i] = at(made.lags[i]);
        for (Eigen::Index j = 0; j < count; ++j)
            among(i, j) += at(made.lags[i] - made.lags[j]);
    }
    const Eigen::VectorXcd solved = among.ldlt().solve(with_wanted);
    for (const cdouble tap : solved)
        made.taps.emplace_back(std::conj(tap));
    made.error = (d_lags[0] - with_wanted.dot(solved)).real();
    return made;
}

void pilot_filler::weigh(const frame& heard,
                         int antenna,
                         int symbol,
                         const float* noises,
                         float* weights,
                         cfloat* weighted_channel)
{
    std::array<const cfloat*, 2 * reach + 1> rows{}, pilots{};
    const int first = std::max(reach - symbol, 0);
    const int end = reach + std::min(heard.symbols() - symbol, reach + 1);
    for (int near = first; near < end; ++near) {
        rows[near] = heard.best(antenna, symbol + near - reach);
        pilots[near] = heard.plans[symbol + near - reach]->pilots.data();
    }
    for (const int k : d_places) {
        uint64_t nearby = 0;
        for (int near = first; near < end; ++near)
            if (pilots[near][k] != cfloat() && rows[near][k] != cfloat())
                nearby |= uint64_t{1} << near;
        const filter& wiener = filter_for(nearby);
        cfloat channel = 0;
        for (size_t i = 0; i < wiener.lags.size(); ++i) {
            const int near = wiener.lags[i] + reach;
            channel += wiener.taps[i] * rows[near][k] / pilots[near][k];
        }
        weights[k] = nearby ? d_shares[k] / std::max(noises[k], wiener.error) : 0;
        weighted_channel[k] = weights[k] * channel;
    }
}

} // namespace gr::kalmanchan::kernel::ofdm
