// A std::vector whose data starts on a cache line, as aligned SIMD loads need.
#pragma once

#include <cstddef>
#include <new>
#include <vector>

namespace gr::kalmanchan::kernel {

template <typename T>
struct cache_line_allocator {
    using value_type = T;
    static constexpr std::align_val_t alignment{64};

    cache_line_allocator() = default;
    template <typename U>
    explicit cache_line_allocator(const cache_line_allocator<U>& /*other*/)
    {
    }
    T* allocate(std::size_t count)
    {
        return static_cast<T*>(::operator new(count * sizeof(T), alignment));
    }
    void deallocate(T* data, std::size_t /*count*/) { ::operator delete(data, alignment); }
    bool operator==(const cache_line_allocator& /*other*/) const { return true; }
    bool operator!=(const cache_line_allocator& /*other*/) const { return false; }
};

template <typename T>
using aligned_vector = std::vector<T, cache_line_allocator<T>>;

/// Complex numbers as separate real and imaginary arrays, which SIMD multiplies without shuffles.
template <typename T>
struct planar_vector {
    explicit planar_vector(std::size_t size = 0) : re(size), im(size) {}
    aligned_vector<T> re, im;
};

} // namespace gr::kalmanchan::kernel
