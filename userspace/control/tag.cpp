// SPDX-License-Identifier: GPL-2.0
#include "control/tag.h"

#include <sps/maps.h>

#include "control/json.h"

namespace sps {

namespace {

// Where the fields of each loop are.
Json::json_pointer place_of_loop(std::size_t index, const Json& json) {
  return Json::json_pointer(json.contains("loops") ? fmt::format("/loops/{}", index) : "");
}

Tag read_tag(const Json& json) {
  Tag tag{.request = read_request(json),
          .origin = read_origin(json),
          .follows = flag_field(json, "follow")};
  check_request(tag.request);
  for (std::size_t i = 0; i < tag.request.size(); ++i) {
    const Json& loop = json[place_of_loop(i, json)];
    const std::int64_t home = loop.contains("home") ? integer_field(loop, "home") : -1;
    tag.homes.push_back(home < SPS_MAX_CPUS ? static_cast<int>(home) : -1);
  }
  if (tag.origin == Origin::kUser) {
    tag.owner = {static_cast<uid_t>(integer_field(json, "user")),
                 json.value("unix_groups", std::vector<gid_t>())};
  }
  for (const Json& stray : json.value("processes", Json::array())) {
    tag.strays.push_back({static_cast<std::uint64_t>(integer_field(stray, "start")),
                          static_cast<pid_t>(integer_field(stray, "pid"))});
  }
  return tag;
}

}  // namespace

std::string encode_tag(const Tag& tag) {
  Json json{{"version", kTagVersion}};
  write_request(json, tag.request);
  for (std::size_t i = 0; i < tag.homes.size(); ++i) {
    if (tag.homes[i] >= 0) {
      json[place_of_loop(i, json)]["home"] = tag.homes[i];
    }
  }
  if (tag.origin != Origin::kManual) {
    json["origin"] = name_of(tag.origin);
  }
  if (tag.origin == Origin::kUser) {
    json["user"] = tag.owner.user;
    json["unix_groups"] = tag.owner.unix_groups;
  }
  if (tag.follows) {
    json["follow"] = true;
  }
  for (const ProcessId& stray : tag.strays) {
    json["processes"].push_back({{"pid", stray.pid}, {"start", stray.start}});
  }
  return dump(json);
}

Tag decode_tag(std::string_view text) {
  std::int64_t version = 0;
  try {
    const Json json = parse_object(text);
    version = integer_field(json, "version");
    if (version >= 1 && version <= kTagVersion) {
      return read_tag(json);
    }
  } catch (const Error& error) {
    fail("its tag is corrupt ({}): remove it with `spsctl unset`", error.what());
  } catch (const Json::type_error&) {
    fail("its tag is corrupt (a field has the wrong type): remove it with `spsctl unset`");
  }
  fail(
      "its tag has version {}, and this release reads up to version {}: upgrade scx_sps, or remove "
      "it with `spsctl unset`",
      version, kTagVersion);
}

}  // namespace sps
