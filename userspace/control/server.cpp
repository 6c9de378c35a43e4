// SPDX-License-Identifier: GPL-2.0
#include "control/server.h"

#include <sys/stat.h>

#include <algorithm>
#include <array>

#include "control/json.h"
#include "control/socket.h"
#include "kernel/clock.h"

namespace sps {
namespace {

constexpr Duration kRetryInterval = std::chrono::milliseconds(20);

Fd listen_at(const std::string& path) {
  Fd fd(socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  unlink(path.c_str());
  if (!fd || bind(fd.get(), SocketAddress(path).get(), SocketAddress::kSize) != 0 ||
      chmod(path.c_str(), 0666) != 0 || listen(fd.get(), SOMAXCONN) != 0) {
    fail_errno("cannot listen on {}", path);
  }
  return fd;
}

// As they were when the peer connected, and in our user namespace.
std::vector<gid_t> unix_groups_of(const Fd& socket, gid_t primary) {
  socklen_t size = 0;
  getsockopt(socket.get(), SOL_SOCKET, SO_PEERGROUPS, nullptr, &size);
  std::vector<gid_t> groups(size / sizeof(gid_t));
  if (getsockopt(socket.get(), SOL_SOCKET, SO_PEERGROUPS, groups.data(), &size) != 0) {
    groups.clear();
  }
  groups.push_back(primary);
  return groups;
}

std::string json_refusal(const char* cause) { return dump({{"error", cause}}) + "\n"; }

}  // namespace

Server::Client::Client(Server& server, Fd fd, Peer who)
    : socket(server.loop_, std::move(fd), [&server, this] { server.receive(*this); }),
      peer(std::move(who)),
      connected(read_clock()) {}

Server::Server(EventLoop& loop, std::string path, Handler handler)
    : Server(loop, listen_at(path), {"\n", json_refusal},
             [reply = std::move(handler)](std::string_view request, const Peer& peer) {
               return reply(request, peer) + "\n";
             }) {
  path_ = std::move(path);
}

Server::Server(EventLoop& loop, Fd listener, Dialect dialect, Handler handler)
    : loop_(loop),
      dialect_(dialect),
      handler_(std::move(handler)),
      listener_(loop, std::move(listener), [this] { accept_client(); }),
      timeouts_(loop, std::chrono::seconds(1),
                [this] {
                  drop([limit = read_clock() - kClientTimeout](const Client& client) {
                    return client.connected < limit;
                  });
                }),
      retries_(loop, kRetryInterval, [this] { answer_deferred(); }) {}

Server::~Server() {
  if (!path_.empty()) {
    unlink(path_.c_str());
  }
}

void Server::accept_client() {
  Fd fd(accept4(listener_.fd(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
  ucred peer{};
  socklen_t size = sizeof(peer);
  if (!fd || getsockopt(fd.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) {
    return;
  }
  if (clients_.size() == kMaxClients) {
    evict_one();
  }
  Peer who{peer.uid, unix_groups_of(fd, peer.gid)};
  clients_.emplace_back(*this, std::move(fd), std::move(who));
  timeouts_.set_running(true);
}

void Server::evict_one() {
  clients_.erase(std::ranges::max_element(clients_, {}, [&](const Client& client) {
    return std::ranges::count(clients_, client.peer.user,
                              [](const Client& other) { return other.peer.user; });
  }));
}

void Server::receive(Client& client) {
  std::array<char, 4096> chunk;
  const ssize_t count = recv(client.socket.fd(), chunk.data(), chunk.size(), 0);
  if (count < 0) {
    if (errno != EAGAIN) {
      drop([&](const Client& other) { return &other == &client; });
    }
    return;
  }
  client.buffer.append(chunk.data(), count);
  const std::size_t end = client.buffer.find(dialect_.request_end);
  if (count > 0 && end == std::string::npos && client.buffer.size() <= kMaxRequestBytes) {
    return;
  }
  client.buffer.resize(std::min(end, client.buffer.size()));
  answer_or_defer(client);
}

void Server::answer_or_defer(Client& client) {
  const Duration now = read_clock();
  std::erase_if(paid_until_, [&](const auto& user) { return user.second < now - kSavingTime; });
  Duration& paid_until = paid_until_.emplace(client.peer.user, now - kSavingTime).first->second;
  client.deferred = client.peer.user != 0 && paid_until > now;
  if (client.deferred) {
    loop_.forget(client.socket.fd());
    retries_.set_running(true);
    return;
  }
  const Duration used = read_clock(CLOCK_THREAD_CPUTIME_ID);
  client.buffer = reply_to(client);
  paid_until += scale(read_clock(CLOCK_THREAD_CPUTIME_ID) - used, 1 / kUserShare);
  loop_.watch(
      client.socket.fd(), [this, &client] { send_reply(client); }, EventLoop::Until::kWritable);
}

void Server::answer_deferred() {
  for (Client& client : clients_) {
    if (client.deferred) {
      answer_or_defer(client);
    }
  }
  retries_.set_running(std::ranges::any_of(clients_, &Client::deferred));
}

std::string Server::reply_to(const Client& client) const {
  try {
    if (client.buffer.size() > kMaxRequestBytes) {
      fail("the request is too long: the limit is {} bytes", kMaxRequestBytes);
    }
    return handler_(client.buffer, client.peer);
  } catch (const Error& error) {
    return dialect_.refusal(error.what());
  }
}

void Server::send_reply(Client& client) {
  const ssize_t count =
      send(client.socket.fd(), client.buffer.data(), client.buffer.size(), MSG_NOSIGNAL);
  client.buffer.erase(0, std::max<ssize_t>(count, 0));
  if (client.buffer.empty() || (count < 0 && errno != EAGAIN)) {
    drop([&](const Client& other) { return &other == &client; });
  }
}

void Server::drop(const std::function<bool(const Client&)>& which) {
  clients_.remove_if(which);
  timeouts_.set_running(!clients_.empty());
}

}  // namespace sps
