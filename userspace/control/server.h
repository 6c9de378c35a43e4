// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <functional>
#include <list>
#include <map>
#include <string>

#include "kernel/event_loop.h"
#include "model/peer.h"

namespace sps {

// Answers one request on each connection, without ever waiting for a client.
class Server {
 public:
  // From a request and the user who sent it to the reply. An Error becomes an error reply.
  using Handler = std::function<std::string(std::string_view request, const Peer& peer)>;

  // When more than this are connected, the user with the most loses the oldest.
  static constexpr std::size_t kMaxClients = 64;

  // Each user but root gets this share of a CPU for answers, and can save up for kSavingTime.
  // Beyond that, that user's requests wait.
  static constexpr double kUserShare = 0.05;
  static constexpr Duration kSavingTime = std::chrono::seconds(5);

  // How requests end, and how one is refused.
  struct Dialect {
    std::string_view request_end;
    std::string (*refusal)(const char* cause);
  };

  // The control socket, with a line of JSON each way. Replaces whatever is at `path`. Throws Error.
  Server(EventLoop& loop, std::string path, Handler handler);
  Server(EventLoop& loop, Fd listener, Dialect dialect, Handler handler);
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server();

 private:
  struct Client {
    Client(Server& server, Fd fd, Peer who);

    Watched socket;
    Peer peer;
    Duration connected;
    std::string buffer;     // the request so far, then the rest of the reply
    bool deferred = false;  // its request is complete, and its user has had enough for now
  };

  void accept_client();
  void evict_one();
  void receive(Client& client);
  void answer_or_defer(Client& client);
  void answer_deferred();
  [[nodiscard]] std::string reply_to(const Client& client) const;
  void send_reply(Client& client);
  void drop(const std::function<bool(const Client&)>& which);

  EventLoop& loop_;
  std::string path_;  // to remove at the end, or ""
  Dialect dialect_;
  Handler handler_;
  Watched listener_;
  Ticker timeouts_;
  Ticker retries_;
  std::list<Client> clients_;
  std::map<uid_t, Duration> paid_until_;  // when each user's share covers the answers so far
};

}  // namespace sps
