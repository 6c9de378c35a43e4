/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The arithmetic of the policy core, which compiles as BPF, as C and as C++.
 *
 * Times are nanoseconds. Utilisations and shares are fractions of one CPU, in
 * units of 1 / SPS_ONE.
 */
#ifndef SPS_FIXED_H
#define SPS_FIXED_H

#include <linux/types.h>
#include <stdbool.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef __s32 s32;
typedef __s64 s64;

#define SPS_SHIFT 20
#define SPS_ONE (1U << SPS_SHIFT)

#define SPS_USEC 1000ULL
#define SPS_MSEC (1000 * SPS_USEC)
#define SPS_SEC (1000 * SPS_MSEC)
#define SPS_NEVER (~0ULL)

#define SPS_MAX_CPUS 1024

#define sps_inline static inline __attribute__((always_inline))

/*
 * For the verifier's sake. sps_repeat() and sps_for() are loops that it need
 * not unroll. It checks an sps_outline function once, for any arguments,
 * which keeps the branches inside from multiplying those of the caller. Such a
 * function returns a scalar, and marks the pointers that are never NULL.
 * sps_may_loop() is true, and stands for a bound in a hot loop that needs none.
 */
#ifdef __bpf__
#define sps_repeat(n) bpf_repeat(n)
#define sps_for(i, from, to) bpf_for(i, from, to)
#define sps_outline __weak __noinline /* weak, or clang would not pass unused arguments */
#define sps_nonnull __arg_nonnull

/* The instruction may_goto, spelt out for clang before 19. */
sps_inline bool sps_may_loop(void)
{
	asm volatile goto(
		"0: .short 0xe5; .long ((%l[spent] - 0b) / 8 - 1) & 0xffff; .short 0" :: ::spent);
	return true;
spent:
	return false;
}
#else
#define sps_repeat(n) for (u32 rounds_left = (n); rounds_left; rounds_left--)
#define sps_for(i, from, to) for ((i) = (int)(from); (i) < (int)(to); (i)++)
#define sps_outline static inline
#define sps_nonnull
#define sps_may_loop() true
#endif

sps_inline u64 sps_min(u64 a, u64 b)
{
	return a < b ? a : b;
}

sps_inline u64 sps_max(u64 a, u64 b)
{
	return a > b ? a : b;
}

/* @a - @b, or 0 if that is negative. */
sps_inline u64 sps_sub(u64 a, u64 b)
{
	return a > b ? a - b : 0;
}

/* @index as the verifier wants it for an array of @size, a power of two. */
sps_inline u64 sps_bounded(u64 index, u64 size)
{
#ifdef __bpf__
	/* It must see the bound on the very register that indexes. */
	barrier_var(index);
#endif
	return index & (size - 1);
}

/* @share of @ns. Exact to a nanosecond for up to four hours. */
sps_inline u64 sps_scale(u64 ns, u64 share)
{
	return (ns * share) >> SPS_SHIFT;
}

/* How long it takes to deliver @ns at @share, which must not be 0. */
sps_inline u64 sps_unscale(u64 ns, u64 share)
{
	return (ns << SPS_SHIFT) / share;
}

/* @part / @whole as a share, rounded up. */
sps_inline u64 sps_ratio(u64 part, u64 whole)
{
	return ((part << SPS_SHIFT) + whole - 1) / whole;
}

#endif /* SPS_FIXED_H */
