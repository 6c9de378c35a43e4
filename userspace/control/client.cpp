// SPDX-License-Identifier: GPL-2.0
#include "control/client.h"

#include <array>

#include "control/no_ceiling.h"
#include "kernel/fd.h"

namespace sps {
namespace {

Fd connect_to(const std::string& path) {
  Fd fd(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const timeval timeout{kClientTimeout / std::chrono::seconds(1), 0};
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO}) {
    setsockopt(fd.get(), SOL_SOCKET, option, &timeout, sizeof(timeout));
  }
  if (connect(fd.get(), SocketAddress(path).get(), SocketAddress::kSize) != 0) {
    if (errno == ENOENT || errno == ECONNREFUSED) {
      throw NoAgent("no agent is running, or it is still starting: start one with `sudo scx_sps`");
    }
    fail_errno("cannot reach the agent at {}", path);
  }
  return fd;
}

std::string encode(const Json& request) {
  try {
    return request.dump() + "\n";
  } catch (const Json::type_error&) {
    fail("a name is not UTF-8, which requests cannot carry: use a cgroup with a UTF-8 name");
  }
}

}  // namespace

Json ask_agent(const Json& request, const std::string& path) {
  const std::string line = encode(request);
  const Fd fd = connect_to(path);
  // If the agent stops reading, its reply says why.
  send(fd.get(), line.data(), line.size(), MSG_NOSIGNAL);

  std::string text;
  std::array<char, 16384> chunk;
  while (!text.ends_with('\n')) {
    const ssize_t count = recv(fd.get(), chunk.data(), chunk.size(), 0);
    if (count > 0) {
      text.append(chunk.data(), count);
    } else if (count < 0 && errno == EAGAIN) {
      fail("the agent did not answer within {}: if it is stopped, send it SIGCONT",
           format_duration(kClientTimeout));
    } else if (count == 0 || errno != EINTR) {
      fail("the agent closed the connection without an answer: see its log, and try again");
    }
  }
  Json reply = parse_object(text);
  if (reply.contains("no_ceiling")) {
    throw NoCeiling(string_field(reply, "error"));
  }
  if (reply.contains("error")) {
    throw Error(string_field(reply, "error"));
  }
  return reply;
}

}  // namespace sps
