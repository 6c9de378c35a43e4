// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <memory>
#include <span>

#include "model/error.h"

namespace sps {

// An array in shared memory: a BPF map's, or a zeroed one that is shared with forked children.
template <typename T>
class Mapping {
 public:
  Mapping() = default;

  explicit Mapping(std::size_t size, int fd = -1) {
    const std::size_t bytes = std::max<std::size_t>(size, 1) * sizeof(T);
    void* address = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                         MAP_SHARED | (fd < 0 ? MAP_ANONYMOUS : 0), fd, 0);
    if (address == MAP_FAILED) {
      fail_errno("cannot map {} bytes of shared memory", bytes);
    }
    owner_.reset(address, [bytes](void* start) { munmap(start, bytes); });
    items_ = {static_cast<T*>(address), size};
  }

  T& operator[](std::size_t index) const { return items_[index]; }
  [[nodiscard]] std::size_t size() const { return items_.size(); }

 private:
  std::shared_ptr<void> owner_;
  std::span<T> items_;
};

}  // namespace sps
