// SPDX-License-Identifier: GPL-2.0
#include "model/admission.h"

#include <sps/maps.h>

#include <algorithm>

#include "model/error.h"

namespace sps {
namespace {

// So that nine times 10% fits under 90%.
constexpr double kRounding = 1e-7;

constexpr Duration kMaxAllowance = std::chrono::microseconds(100);

struct Room {
  int cpu;
  double util;  // in fast CPUs
  Core core;

  [[nodiscard]] Piece piece_for(Duration work) const {
    return {cpu, core.speed == 1 ? work : scale(work, 1 / core.speed)};
  }
};

// Equal pieces where rooms allow, because threads tend to be alike. `rooms` has the largest first.
std::vector<Piece> split(const Reservation& reservation, std::vector<Room> rooms) {
  double total = 0;
  std::size_t count = 0;
  while (total + kRounding < reservation.util()) {
    if (count == std::min<std::size_t>(rooms.size(), SPS_MAX_PIECES)) {
      fail(
          "cannot reserve {}: split over {} CPU{}, the most room is {}; reserve less, allow more "
          "CPUs, or unset another group",
          reservation.describe(), count, count == 1 ? "" : "s", format_percent(total));
    }
    total += rooms[count++].util;
  }
  std::vector<Piece> pieces;
  for (Duration left = reservation.time; count > 0; --count) {
    const Room& room = rooms[count - 1];
    const Duration even = left / static_cast<Duration::rep>(count);
    const Duration time =
        count == 1 ? left : std::min(even, scale(reservation.deadline, room.util));
    if (time > Duration::zero()) {
      pieces.insert(pieces.begin(), room.piece_for(time));
    }
    left -= time;
  }
  return pieces;
}

}  // namespace

Placement Admission::place(const Reservation& reservation, const CpuSet& allowed,
                           const Placement& replaced) const {
  reservation.check();
  if (allowed.empty()) {
    fail("cannot reserve {}: none of the group's CPUs is online; widen its cpuset or affinity",
         reservation.describe());
  }
  Admission others = *this;
  others.release(replaced);
  const double overhead = reservation.load() - reservation.util();
  std::vector<Room> rooms;
  double fastest = 0;
  for (const int cpu : allowed) {
    rooms.push_back({cpu, std::max(0.0, others.room(cpu) - overhead * core(cpu).speed), core(cpu)});
    fastest = std::max(fastest, core(cpu).speed);
  }
  std::ranges::stable_sort(rooms, {}, [](const Room& room) {
    return std::pair(-room.util, room.cpu != room.core.first_cpu);
  });

  const double needed = reservation.util() - kRounding;
  if (needed > (cap_ - overhead) * fastest && rooms.size() > 1) {
    return {reservation, split(reservation, rooms)};
  }
  if (rooms.front().util < needed) {
    fail(
        "cannot reserve {}: the most room is {}, on CPU {}{}; reserve less, or unset another group",
        reservation.describe(), format_percent(rooms.front().util), rooms.front().cpu,
        overhead > 0 ? fmt::format(", as switching so often takes {}", format_percent(overhead))
                     : "");
  }
  std::map<int, double> by_core;
  for (const auto& [cpu, util] : others.util_) {
    by_core[core(cpu).first_cpu] += util;
  }
  const auto home = std::ranges::max_element(rooms, {}, [&](const Room& room) {
    const bool stays = !replaced.pieces.empty() && room.cpu == replaced.pieces.front().cpu;
    return std::tuple(room.util >= needed, stays, room.core.speed, -by_core[room.core.first_cpu]);
  });
  return {reservation, {home->piece_for(reservation.time)}};
}

Duration Admission::most_time(const Reservation& reservation, const CpuSet& allowed) const {
  Duration most{};
  for (const int cpu : allowed) {
    most = std::max(most, scale(reservation.deadline, room(cpu)) -
                              scale(reservation.overhead(), core(cpu).speed));
  }
  return std::chrono::floor<std::chrono::microseconds>(most);
}

double Admission::room(int cpu) const { return (cap_ - util(cpu)) * core(cpu).speed; }

bool Admission::is_overfull(int cpu) const { return room(cpu) < -2 * kRounding; }

double Admission::util(int cpu) const {
  const auto found = util_.find(cpu);
  return found == util_.end() ? 0 : found->second;
}

Duration Admission::budget(const Reservation& reservation, const Piece& piece) const {
  // Most of the overhead must stay outside, or a group that uses it all would leave others nothing.
  return piece.time + reservation.overhead() / 4 +
         std::min(kMaxAllowance, scale(piece.time, (1 - cap_) / 2));
}

void Admission::add(const Placement& placement, int sign) {
  const Reservation& reservation = placement.reservation;
  for (const Piece& piece : placement.pieces) {
    double& util = util_[piece.cpu];
    util += sign * ratio(piece.time + reservation.overhead(), reservation.deadline);
    if (util < kRounding) {
      util_.erase(piece.cpu);
    }
  }
}

}  // namespace sps
