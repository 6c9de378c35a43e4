// SPDX-License-Identifier: GPL-2.0
#include "control/socket.h"

#include <nlohmann/json.hpp>
#include <sys/ioctl.h>

#include "control/server.h"
#include "kernel/fixture.h"
#include "mutation.h"

namespace sps::test {
namespace {

using CountedSocket = LoadedTest;

Fd send_to_agent(const std::string& text) {
  Fd fd(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
  EXPECT_EQ(connect(fd.get(), SocketAddress(kSocketPath).get(), SocketAddress::kSize), 0);
  send(fd.get(), text.data(), text.size(), MSG_NOSIGNAL);
  return fd;
}

std::string reply_on(const Fd& fd) {
  std::string reply(4096, '\0');
  reply.resize(std::max<ssize_t>(0, recv(fd.get(), reply.data(), reply.size(), 0)));
  return reply;
}

TEST_F(CountedSocket, SilentAndSlowClientsDelayNobodyAndAreDropped) {
  std::vector<Fd> idlers;
  idlers.reserve(200);
  for (int client = 0; client < 200; ++client) {
    idlers.push_back(send_to_agent(client % 2 == 0 ? "" : R"({"command":)"));
  }

  const Duration start = read_clock();
  EXPECT_EQ(status_value("/groups"), 0);
  EXPECT_LT(read_clock() - start, 200ms);

  send(idlers.back().get(), "\"list\"}\n", 8, 0);
  EXPECT_THAT(reply_on(idlers.back()), testing::StartsWith(R"({"groups":[])"));
  idlers.pop_back();
  EXPECT_EQ(reply_on(idlers.back()), "");
  EXPECT_LT(read_clock() - start, kClientTimeout + 2s);
}

TEST_F(CountedSocket, AClientThatReadsNothingDelaysNobody) {
  // Long names, so that the list does not fit into a socket's buffer.
  std::string name = cgroup("deep").name();
  for (int depth = 0; depth < 14; ++depth) {
    name = cgroup(fmt::format("{}/{:x<250}", name, "")).name();
  }
  for (int group = 0; group < 100; ++group) {
    tagged(fmt::format("{}/{}", name, group), every(1s, 1ms));
  }
  const Fd deaf = send_to_agent("{\"command\":\"list\"}\n");
  sleep_for(2s);
  int waiting = 0;
  ioctl(deaf.get(), FIONREAD, &waiting);
  ASSERT_LT(waiting, 100 * name.size());

  const Duration start = read_clock();
  EXPECT_EQ(status_value("/groups"), 100);
  EXPECT_LT(read_clock() - start, 200ms);
}

// Another user and root are answered at once meanwhile.
TEST_F(CountedSocket, AUserWhoPollsGetsOnlyAShareOfTheAgent) {
  for (int group = 0; group < 20; ++group) {
    tagged(std::to_string(group), every(1s, 1ms));
  }
  const Mapping<int> answers(1);
  for (int poller = 0; poller < 4; ++poller) {
    spawn([&] {
      for (std::ignore = setuid(2001);; ++answers[0]) {
        reply_on(send_to_agent("{\"command\":\"list\"}\n"));
      }
    });
  }
  sleep_for(1s);
  const int before = answers[0];
  EXPECT_LT(share_of({&agent()}, 2s), 1.5 * Server::kUserShare);
  EXPECT_GT(answers[0] - before, 4);
  for (const uid_t user : {0, 2002}) {
    ASSERT_EQ(seteuid(user), 0);
    const Duration start = read_clock();
    for (int request = 0; request < 10; ++request) {
      EXPECT_EQ(status_value("/groups"), 20);
    }
    EXPECT_LT(read_clock() - start, 200ms) << user;
    ASSERT_EQ(seteuid(0), 0);
  }
}

TEST_F(CountedSocket, BadRequestsGetAnError) {
  for (const auto& [request, cause] : std::vector<std::pair<std::string, std::string>>{
           {std::string(kMaxRequestBytes + 1, ' '), "the limit is 16384 bytes"},
           {std::string(9000, '['), "nests deeper"},
           {"\xff\xfe", "not a JSON object"},
           {R"({"command":7})", "command"},
           {R"({"command":"reboot"})", "no command 'reboot'"},
           {R"({"command":"set","cgroup":"a","period_ns":1e30,"reservation_ns":1})", "period_ns"},
           {R"({"command":"unset","cgroup":"a\u0000b"})", "NUL"},
       }) {
    const std::string reply = reply_on(send_to_agent(request + "\n"));
    EXPECT_THAT(reply, testing::StartsWith(R"({"error":)"));
    EXPECT_THAT(reply, HasSubstr(cause));
  }
}

TEST_F(CountedSocket, EveryMutatedRequestGetsAReply) {
  cgroup("a");
  std::mt19937 rng(7);
  int served = 0;
  for (int round = 0; round < 400; ++round) {
    for (const char* sample :
         {R"({"command":"set","cgroup":"a","period_ns":40000000,"reservation_ns":1000000})",
          R"({"command":"jobs","from":100000000000})", R"({"command":"unset","cgroup":"/a"})"}) {
      const std::string request = mutated(sample, rng);
      const auto reply =
          nlohmann::json::parse(reply_on(send_to_agent(request + "\n")), nullptr, false);
      ASSERT_TRUE(reply.is_object()) << request;
      served += reply.contains("error") ? 0 : 1;
    }
  }
  EXPECT_GT(served, 5);
}

}  // namespace
}  // namespace sps::test
