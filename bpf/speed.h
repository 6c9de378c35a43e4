/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Telling the frequency governor how fast a CPU should run. <sps/perf.h> has the rules.
 */
#ifndef SPS_BPF_SPEED_H
#define SPS_BPF_SPEED_H

#include "state.h"

/* How often the governor listens, or 0 if there is none that does. The agent keeps it fresh. */
u64 governor_rate_ns;

/*
 * For @c as it starts a turn or idles. A @job may be away from its home. Returns when
 * this is due again.
 */
__noinline u64 set_speed(struct sps_cpu *c __arg_nonnull, bool job, u64 now)
{
	struct sps_governor *g = &c->governor;
	u32 level = sps_perf_level(g, c->averages.busy, job || c->ledger.nr_awake, now);
	u64 rate_ns = governor_rate_ns;

	/* The governor measures a request against the capacity of the fastest CPU. */
	if (sps_perf_ask(g, c->perf, level, rate_ns, now))
		scx_bpf_cpuperf_set(c->id, level * scx_bpf_cpuperf_cap(c->id) / SPS_PERF_ONE);
	c->perf = level;
	return sps_perf_due(g, level, c->level == SPS_IDLE, rate_ns);
}

static __always_inline void boost_for_io(struct sps_cpu *c, struct task_struct *p, u64 now)
{
	if (governor_rate_ns && BPF_CORE_READ_BITFIELD_PROBED(p, in_iowait))
		sps_woke_from_io(&c->governor, now);
}

#endif /* SPS_BPF_SPEED_H */
