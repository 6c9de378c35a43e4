/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Sets of CPUs that any CPU may add to without a lock.
 */
#ifndef SPS_BPF_CPUSET_H
#define SPS_BPF_CPUSET_H

#include "state.h"

static __always_inline u32 nr_cpu_words(void)
{
	return (nr_cpus + 63) / 64;
}

/* The two below read first, so the cache line stays shared while nothing changes. */
static __always_inline void word_add(u64 *word, u32 cpu)
{
	u64 bit = 1ULL << (cpu % 64);

	if (!(READ_ONCE(*word) & bit))
		__sync_fetch_and_or(word, bit);
}

static __always_inline void word_remove(u64 *word, u32 cpu)
{
	u64 bit = 1ULL << (cpu % 64);

	if (READ_ONCE(*word) & bit)
		__sync_fetch_and_and(word, ~bit);
}

/* Takes the lowest bit out of *@bits, which has one, and returns its number. */
static __always_inline u32 word_pop(u64 *bits)
{
	u64 below = (*bits - 1) & ~*bits;

	*bits &= *bits - 1;
	/* clang 14 crashes if it sees that this counts trailing zeros. */
	barrier_var(below);
	return __builtin_popcountll(below);
}

#endif /* SPS_BPF_CPUSET_H */
