// SPDX-License-Identifier: GPL-2.0
#include "kernel/endpoint.h"

#include <netdb.h>

#include <charconv>
#include <memory>

#include "model/error.h"

namespace sps {
namespace {

std::unique_ptr<addrinfo, void (*)(addrinfo*)> resolve(const Endpoint& endpoint) {
  addrinfo hints{};
  hints.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV;
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  if (endpoint.address.find('\0') != std::string::npos ||
      getaddrinfo(endpoint.address.c_str(), std::to_string(endpoint.port).c_str(), &hints,
                  &found) != 0) {
    fail("'{}' is not a numeric address: write one such as 127.0.0.1:9464, or only the port",
         endpoint.address);
  }
  return {found, freeaddrinfo};
}

}  // namespace

Endpoint Endpoint::parse(std::string_view text) {
  const std::size_t colon = text.rfind(':');
  const std::string_view port = text.substr(colon + 1);
  std::string_view host = text.substr(0, colon == std::string_view::npos ? 0 : colon);
  if (host.starts_with('[') && host.ends_with(']')) {
    host = host.substr(1, host.size() - 2);
  }
  Endpoint endpoint{std::string(host.empty() || host == "localhost" ? "127.0.0.1" : host)};
  const char* end = port.data() + port.size();
  if (std::from_chars(port.data(), end, endpoint.port).ptr != end || endpoint.port < 1 ||
      endpoint.port > 65535) {
    fail("'{}' has no port from 1 to 65535: write one such as 9464 or 127.0.0.1:9464", text);
  }
  resolve(endpoint);
  return endpoint;
}

std::string Endpoint::describe() const {
  return address.find(':') == std::string::npos ? fmt::format("{}:{}", address, port)
                                                : fmt::format("[{}]:{}", address, port);
}

Fd Endpoint::listen() const {
  const auto found = resolve(*this);
  Fd fd(socket(found->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  const int on = 1;
  if (!fd || setsockopt(fd.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) != 0 ||
      bind(fd.get(), found->ai_addr, found->ai_addrlen) != 0 ||
      ::listen(fd.get(), SOMAXCONN) != 0) {
    const char* cause = std::strerror(errno);
    fail("cannot listen on {} ({}): choose another address or port", describe(), cause);
  }
  return fd;
}

}  // namespace sps
