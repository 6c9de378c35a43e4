// SPDX-License-Identifier: GPL-2.0
// libjack is loaded at run time, so that sps-bench builds and runs without it.
#include "bench/jack_client.h"

#include <dlfcn.h>

#include <csignal>

#include "kernel/event_loop.h"
#include "model/error.h"
#include "rig/work.h"

namespace sps::bench {
namespace {

// From JACK's ABI.
constexpr int kNoStartServer = 0x01;
constexpr int kServerName = 0x04;
constexpr unsigned long kPortIsInput = 0x1;
constexpr unsigned long kPortIsOutput = 0x2;
constexpr const char* kAudioPort = "32 bit float mono audio";

template <typename Signature>
Signature* jack_function(const char* name) {
  static void* const library = dlopen("libjack.so.0", RTLD_NOW);
  void* const function = library != nullptr ? dlsym(library, name) : nullptr;
  if (function == nullptr) {
    fail("cannot load {} from libjack.so.0: install the package jackd2", name);
  }
  return reinterpret_cast<Signature*>(function);
}

// For the functions that return 0 if all is well.
template <typename... Args>
void call_jack(const char* name, Args... args) {
  if (const int status = jack_function<int(Args...)>(name)(args...); status != 0) {
    fail("{} failed with {}", name, status);
  }
}

int on_cycle(std::uint32_t /*frames*/, void* self) {
  const auto& client = *static_cast<JackClient*>(self);
  rig::burn(client.cost);
  ++client.score->cycles;
  return 0;
}

int on_xrun(void* self) {
  ++static_cast<JackClient*>(self)->score->xruns;
  return 0;
}

}  // namespace

void JackClient::run() {
  const Fd stop = catch_signals({SIGTERM});
  // It would complain of every xrun, and of a server that is still starting.
  jack_function<void(void (*)(const char*))>("jack_set_error_function")([](const char*) {});
  const auto open = jack_function<void*(const char*, int, int*, ...)>("jack_client_open");
  void* client = nullptr;
  while ((client = open(name.c_str(), kNoStartServer | kServerName, nullptr, server.c_str())) ==
         nullptr) {
    rig::sleep_for(std::chrono::milliseconds(200));
  }
  const auto add_port =
      jack_function<void*(void*, const char*, const char*, unsigned long, unsigned long)>(
          "jack_port_register");
  add_port(client, "in", kAudioPort, kPortIsInput, 0);
  add_port(client, "out", kAudioPort, kPortIsOutput, 0);
  call_jack("jack_set_process_callback", client, on_cycle, static_cast<void*>(this));
  call_jack("jack_set_xrun_callback", client, on_xrun, static_cast<void*>(this));
  call_jack("jack_activate", client);
  call_jack("jack_connect", client, source.c_str(), (name + ":in").c_str());
  if (!destination.empty()) {
    call_jack("jack_connect", client, (name + ":out").c_str(), destination.c_str());
  }
  score->connected = true;
  wait_for_signal(stop.get(), std::chrono::hours(24));
  call_jack("jack_client_close", client);
}

}  // namespace sps::bench
