// How a C++ block calls Python from its own thread.
//
// The block must never wait for the interpreter lock itself. A flowgraph that Python drops while
// it runs waits for its blocks with that lock held, and a thread that asks for the lock while the
// interpreter exits is killed. So a helper thread makes the call, and the block waits in a way
// that can be given up.
#pragma once

#include "binding.h"

#include <functional>
#include <memory>
#include <stdexcept>

namespace gr::kalmanchan::python {

/// A Python object that any thread may copy and drop.
using shared_object = std::shared_ptr<py::object>;
shared_object share(py::object object);

/// What a call raised. Back in Python, it is raised again as it was.
struct python_error : std::runtime_error {
    explicit python_error(const py::error_already_set& raised);
    shared_object exception;
};

class python_caller
{
public:
    python_caller();
    ~python_caller();
    python_caller(const python_caller&) = delete;
    python_caller& operator=(const python_caller&) = delete;

    /// Returns what `call` does, run under the interpreter lock. A call may outlive the wait for
    /// it, so it must own all that it reads.
    template <typename Call>
    auto operator()(Call call)
    {
        const auto result = std::make_shared<decltype(call())>();
        run([result, call = std::move(call)] { *result = call(); });
        return std::move(*result);
    }

private:
    struct mailbox;

    void run(std::function<void()> call);

    std::shared_ptr<mailbox> d_mailbox;
};

/// A Python function as a C++ one. `convert` makes the call, and turns its answer into C++.
template <typename Convert>
auto from_any_thread(py::object function, Convert convert)
{
    return [function = share(std::move(function)),
            caller = std::make_shared<python_caller>(),
            convert](auto... arguments) {
        return (*caller)([=] { return convert(*function, arguments...); });
    };
}

} // namespace gr::kalmanchan::python
