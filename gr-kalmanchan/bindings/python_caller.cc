#include "python_caller.h"

#include "lib/stream/failure.h"

#include <boost/thread/thread.hpp>

#include <condition_variable>
#include <future>
#include <mutex>
#include <thread>
#include <utility>

namespace gr::kalmanchan::python {
namespace {

/// How long a stop, or the interpreter's exit, waits for a call. It is a choice: time for a search
/// for LTE cells to end, and not so long that Ctrl-C seems lost.
constexpr std::chrono::seconds call_patience{3};
constexpr std::chrono::milliseconds stop_poll{50};

/// Lets threads into the interpreter until it begins to exit.
class interpreter_gate
{
public:
    /// Never destroyed, since helper threads may outlast the program's statics.
    static interpreter_gate& only()
    {
        static auto* gate = new interpreter_gate;
        return *gate;
    }

    bool is_open()
    {
        const std::lock_guard guard(d_mutex);
        return d_open;
    }

    /// Runs `work`, which must not throw, under the interpreter lock; unless the gate is closed.
    template <typename Work>
    bool pass(const Work& work)
    {
        std::unique_lock guard(d_mutex);
        if (!d_open)
            return false;
        ++d_inside;
        guard.unlock();
        // A thread that is killed in the interpreter must unwind through no destructor that locks.
        const PyGILState_STATE state = PyGILState_Ensure();
        work();
        PyGILState_Release(state);
        guard.lock();
        --d_inside;
        d_left.notify_all();
        return true;
    }

    void close()
    {
        const py::gil_scoped_release unlocked;
        std::unique_lock guard(d_mutex);
        d_open = false;
        d_left.wait_for(guard, call_patience, [&] { return d_inside == 0; });
    }

private:
    std::mutex d_mutex;
    std::condition_variable d_left;
    bool d_open = true;
    int d_inside = 0;
};

/// Once the interpreter is exiting, the object is left to it.
void drop_object(py::object* object)
{
    interpreter_gate& gate = interpreter_gate::only();
    if (gate.is_open() && PyGILState_Check())
        delete object;
    else if (gate.is_open())
        std::thread([&gate, object] { gate.pass([object] { delete object; }); }).detach();
}

std::exception_ptr error_of(const std::function<void()>& call)
{
    try {
        call();
        return nullptr;
    } catch (const py::error_already_set& raised) {
        return std::make_exception_ptr(python_error(raised));
    } catch (const std::exception&) {
        return std::current_exception();
    }
}

std::string one_line(const py::error_already_set& raised)
{
    return py::str("{}: {}").format(raised.type().attr("__name__"), raised.value());
}

const binding python_calls([](py::module_& /*module*/) {
    py::module_::import("atexit").attr("register")(
        py::cpp_function([] { interpreter_gate::only().close(); }));
    py::register_local_exception_translator([](std::exception_ptr thrown) {
        try {
            std::rethrow_exception(std::move(thrown));
        } catch (const python_error& error) {
            PyErr_SetObject(py::type::handle_of(*error.exception).ptr(), error.exception->ptr());
        }
    });
});

} // namespace

shared_object share(py::object object) { return {new py::object(std::move(object)), drop_object}; }

python_error::python_error(const py::error_already_set& raised)
    : std::runtime_error(one_line(raised)), exception(share(raised.value()))
{
    if (raised.trace())
        PyException_SetTraceback(raised.value().ptr(), raised.trace().ptr());
}

struct python_caller::mailbox {
    using task = std::packaged_task<std::exception_ptr()>;

    std::mutex mutex;
    std::condition_variable changed;
    task next;
    bool served = false, closed = false;

    task take()
    {
        std::unique_lock guard(mutex);
        changed.wait(guard, [&] { return closed || next.valid(); });
        return closed ? task() : std::move(next);
    }

    void serve()
    {
        for (task taken = take(); taken.valid(); taken = take())
            std::exchange(taken, task())();
    }
};

python_caller::python_caller() : d_mailbox(std::make_shared<mailbox>()) {}

python_caller::~python_caller()
{
    const std::lock_guard guard(d_mailbox->mutex);
    d_mailbox->closed = true;
    d_mailbox->changed.notify_one();
}

void python_caller::run(std::function<void()> call)
{
    if (interpreter_gate::only().is_open() && PyGILState_Check()) // as in a constructor
        return call();

    mailbox::task task([call = std::move(call)] {
        std::exception_ptr error;
        const bool made = interpreter_gate::only().pass([&] { error = error_of(call); });
        return made ? error : std::make_exception_ptr(quiet_end());
    });
    std::future<std::exception_ptr> done = task.get_future();
    {
        const std::lock_guard guard(d_mailbox->mutex);
        d_mailbox->next = std::move(task);
        if (!std::exchange(d_mailbox->served, true))
            std::thread([box = d_mailbox] { box->serve(); }).detach();
    }
    d_mailbox->changed.notify_one();

    // A stop lets the call finish if it can, so that the block is left between two batches.
    for (auto waited = 0 * stop_poll; done.wait_for(stop_poll) != std::future_status::ready;)
        if (boost::this_thread::interruption_requested() && (waited += stop_poll) > call_patience)
            boost::this_thread::interruption_point();
    if (const std::exception_ptr error = done.get())
        std::rethrow_exception(error);
}

} // namespace gr::kalmanchan::python
