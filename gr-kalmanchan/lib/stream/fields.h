// The names of each plain struct's fields, listed once for its tag form and for Python.
#pragma once

#include "kernels/lte/subspace_tracker.h"

#include <gnuradio/kalmanchan/cdma2000_settings.h>
#include <gnuradio/kalmanchan/doubly_models.h>
#include <gnuradio/kalmanchan/findings.h>
#include <gnuradio/kalmanchan/models.h>
#include <gnuradio/kalmanchan/ofdm_models.h>
#include <gnuradio/kalmanchan/ofdm_settings.h>
#include <gnuradio/kalmanchan/single_carrier_settings.h>

#include <tuple>
#include <type_traits>

namespace gr::kalmanchan {

template <typename Owner, typename Value>
struct named_field {
    const char* name;
    Value Owner::*member;
    bool required;
};

template <typename Owner, typename Value>
constexpr named_field<Owner, Value> named(const char* name, Value Owner::*member)
{
    return {name, member, true};
}

/// One that keeps its default if it is not given.
template <typename Owner, typename Value>
constexpr named_field<Owner, Value> if_given(const char* name, Value Owner::*member)
{
    return {name, member, false};
}

template <typename T>
inline constexpr std::tuple<> fields_of{};

template <typename T>
constexpr bool has_fields = std::tuple_size_v<std::decay_t<decltype(fields_of<T>)>> > 0;

/// Calls visit(name, value, required) for each.
template <typename T, typename Visit>
void each_field(T& owner, const Visit& visit)
{
    std::apply(
        [&](auto... field) { (visit(field.name, owner.*field.member, field.required), ...); },
        fields_of<std::remove_const_t<T>>);
}

template <>
inline constexpr auto
    fields_of<ar_model> = std::tuple(named("coefficients", &ar_model::coefficients),
                                     named("drive_variance", &ar_model::drive_variance),
                                     named("autocorrelation", &ar_model::autocorrelation));

template <>
inline constexpr auto fields_of<line_spectrum> =
    std::tuple(named("places", &line_spectrum::places), named("powers", &line_spectrum::powers));

template <>
inline constexpr auto fields_of<fading_model> =
    std::tuple(named("fading", &fading_model::fading),
               named("powers", &fading_model::powers),
               named("noise_var", &fading_model::noise_var),
               named("restart", &fading_model::restart),
               if_given("doppler", &fading_model::doppler),
               if_given("doppler_offset", &fading_model::doppler_offset),
               if_given("doppler_spectrum", &fading_model::doppler_spectrum));

template <>
inline constexpr auto fields_of<basis_model> = std::tuple(named("rank", &basis_model::rank),
                                                          named("basis", &basis_model::basis),
                                                          named("transition",
                                                                &basis_model::transition),
                                                          named("drive", &basis_model::drive));

template <>
inline constexpr auto
    fields_of<findings> = std::tuple(if_given("tracking", &findings::tracking),
                                     if_given("snr_db", &findings::snr_db),
                                     if_given("doppler_hz", &findings::doppler_hz),
                                     if_given("doppler_offset_hz", &findings::doppler_offset_hz),
                                     if_given("delay_spread_s", &findings::delay_spread_s));

template <>
inline constexpr auto
    fields_of<doubly_frame> = std::tuple(named("length", &doubly_frame::length),
                                         named("channel_len", &doubly_frame::channel_len),
                                         named("fft_len", &doubly_frame::fft_len),
                                         named("first_tone", &doubly_frame::first_tone),
                                         named("pilot_slots", &doubly_frame::pilot_slots),
                                         named("data_slots", &doubly_frame::data_slots),
                                         named("interleaver", &doubly_frame::interleaver),
                                         named("scrambling", &doubly_frame::scrambling));

template <>
inline constexpr auto fields_of<window_statistics> =
    std::tuple(named("frame_len", &window_statistics::frame_len),
               named("channel_len", &window_statistics::channel_len),
               named("fft_len", &window_statistics::fft_len),
               named("first_doppler", &window_statistics::first_doppler),
               named("moments", &window_statistics::moments),
               named("misfit", &window_statistics::misfit),
               named("replaces", &window_statistics::replaces),
               named("measured", &window_statistics::measured),
               named("lost", &window_statistics::lost));

template <>
inline constexpr auto
    fields_of<window_filter> = std::tuple(named("window", &window_filter::window),
                                          named("first_window", &window_filter::first_window),
                                          named("pass_rank", &window_filter::pass_rank),
                                          named("amplitudes", &window_filter::amplitudes),
                                          named("noise_var", &window_filter::noise_var),
                                          if_given("patience", &window_filter::patience));

template <>
inline constexpr auto fields_of<doubly_model> =
    std::tuple(named("doppler", &doubly_model::doppler),
               named("tap_powers", &doubly_model::tap_powers),
               named("noise_var", &doubly_model::noise_var),
               named("filter", &doubly_model::filter),
               if_given("measure_step", &doubly_model::measure_step),
               if_given("doppler_spectrum", &doubly_model::doppler_spectrum));

template <>
inline constexpr auto
    fields_of<tap_statistics> = std::tuple(named("modes", &tap_statistics::modes),
                                           named("measured", &tap_statistics::measured),
                                           named("variances", &tap_statistics::variances),
                                           named("restart", &tap_statistics::restart));

template <>
inline constexpr auto fields_of<single_carrier_options> =
    std::tuple(named("header_constellation", &single_carrier_options::header_constellation),
               named("header_length", &single_carrier_options::header_length),
               named("frame_length", &single_carrier_options::frame_length),
               named("max_offset", &single_carrier_options::max_offset),
               named("span", &single_carrier_options::span));

template <>
inline constexpr auto fields_of<ofdm_pattern> = std::tuple(named("fft_len", &ofdm_pattern::fft_len),
                                                           named("cp_len", &ofdm_pattern::cp_len),
                                                           named("pilots", &ofdm_pattern::pilots));

template <>
inline constexpr auto
    fields_of<ofdm_carriers> = std::tuple(named("occupied", &ofdm_carriers::occupied),
                                          named("pilots", &ofdm_carriers::pilots),
                                          named("pilot_symbols", &ofdm_carriers::pilot_symbols));

template <>
inline constexpr auto
    fields_of<pilot_statistics> = std::tuple(named("fft_len", &pilot_statistics::fft_len),
                                             named("cp_len", &pilot_statistics::cp_len),
                                             named("carriers", &pilot_statistics::carriers),
                                             named("antennas", &pilot_statistics::antennas),
                                             named("measured", &pilot_statistics::measured),
                                             named("restart", &pilot_statistics::restart));

template <>
inline constexpr auto
    fields_of<ofdm_model> = std::tuple(named("correlation", &ofdm_model::correlation),
                                       named("fading", &ofdm_model::fading),
                                       named("noise_var", &ofdm_model::noise_var),
                                       named("doppler", &ofdm_model::doppler),
                                       named("delay_span", &ofdm_model::delay_span),
                                       if_given("delay_profile", &ofdm_model::delay_profile),
                                       if_given("doppler_spectrum", &ofdm_model::doppler_spectrum));

template <>
inline constexpr auto fields_of<ofdm_packets> =
    std::tuple(named("fft_len", &ofdm_packets::fft_len),
               named("cp_len", &ofdm_packets::cp_len),
               named("carriers", &ofdm_packets::carriers),
               named("sync_words", &ofdm_packets::sync_words),
               named("bps_header", &ofdm_packets::bps_header),
               named("bps_payload", &ofdm_packets::bps_payload),
               named("scramble_bits", &ofdm_packets::scramble_bits),
               named("code_rate", &ofdm_packets::code_rate),
               named("packet_length_tag_key", &ofdm_packets::packet_length_tag_key));

template <>
inline constexpr auto fields_of<ofdm_rx_options> =
    std::tuple(named("frame_length_tag_key", &ofdm_rx_options::frame_length_tag_key),
               named("packet_num_tag_key", &ofdm_rx_options::packet_num_tag_key),
               named("rx_antennas", &ofdm_rx_options::rx_antennas),
               named("soft_bits", &ofdm_rx_options::soft_bits),
               named("channel", &ofdm_rx_options::channel),
               named("debug_log", &ofdm_rx_options::debug_log));

using kernel::lte::subspace_model;
template <>
inline constexpr auto fields_of<subspace_model> =
    std::tuple(named("modes", &subspace_model::modes),
               named("tile_starts", &subspace_model::tile_starts),
               named("basis", &subspace_model::basis),
               named("projection", &subspace_model::projection),
               named("measurement_variance", &subspace_model::measurement_variance),
               named("noise_variance", &subspace_model::noise_variance),
               named("ici_variance", &subspace_model::ici_variance),
               named("fading", &subspace_model::fading),
               named("slot_fading", &subspace_model::slot_fading),
               named("interpolation", &subspace_model::interpolation));

} // namespace gr::kalmanchan
