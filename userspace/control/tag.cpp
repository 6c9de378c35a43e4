// SPDX-License-Identifier: GPL-2.0
#include "control/tag.h"

#include <sps/maps.h>

#include "control/json.h"

namespace sps {

std::string encode_tag(const Tag& tag) {
  const bool plain = tag.service == Service() && tag.origin != Origin::kUser && !tag.auto_period;
  Json json{{"version", plain ? 1 : kTagVersion}};
  write_terms(json, {tag.reservation, tag.goal, tag.service, tag.auto_period});
  if (tag.origin != Origin::kManual) {
    json["origin"] = name_of(tag.origin);
  }
  if (tag.origin == Origin::kUser) {
    json["user"] = tag.user;
  }
  if (tag.home) {
    json["home"] = *tag.home;
  }
  return dump(json);
}

Tag decode_tag(std::string_view text) {
  std::int64_t version = 0;
  try {
    const Json json = parse_object(text);
    version = integer_field(json, "version");
    if (version >= 1 && version <= kTagVersion) {
      const Terms terms = read_terms(json);
      terms.check();
      Tag tag{.reservation = terms.reservation,
              .goal = terms.goal,
              .origin = read_origin(json),
              .service = terms.service,
              .auto_period = terms.auto_period};
      if (tag.origin == Origin::kUser) {
        tag.user = static_cast<uid_t>(integer_field(json, "user"));
      }
      if (json.contains("home") && integer_field(json, "home") < SPS_MAX_CPUS) {
        tag.home = json["home"].get<int>();
      }
      return tag;
    }
  } catch (const Error& error) {
    fail("its tag is corrupt ({}): remove it with `spsctl unset`", error.what());
  }
  fail(
      "its tag has version {}, and this release reads up to version {}: upgrade scx_sps, or remove "
      "it with `spsctl unset`",
      version, kTagVersion);
}

}  // namespace sps
