/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Selecting threads by name, as in "data-loop*,render-?".
 *
 * Commas part the patterns. In each, * stands for any bytes and ? for one. The match
 * follows all ways at once, with a bit for each length of the name that the pattern
 * so far can cover, so it never goes back.
 */
#ifndef SPS_NAMES_H
#define SPS_NAMES_H

#include <sps/fixed.h>

/* Both with the closing 0. The first is the kernel's TASK_COMM_LEN. */
#define SPS_NAME_SIZE 16
#define SPS_PATTERNS_SIZE 64

struct sps_name {
	char text[SPS_NAME_SIZE];
} __attribute__((aligned(8)));

struct sps_patterns {
	char text[SPS_PATTERNS_SIZE];
};

/* A bit for each place in @name that holds @byte, or any byte if that is '?'. */
sps_outline u32 sps_name_places(const struct sps_name *name sps_nonnull, char byte)
{
	u32 places = 0;

	for (u32 i = 0; i < SPS_NAME_SIZE - 1 && name->text[i]; i++) {
		u32 difference = (u8)(name->text[i] ^ byte);

		/* Without a branch, or the verifier would follow each set of places. */
		places |= ((difference - 1) >> 8 & 1) << i;
		if (byte == '?')
			places |= 1U << i;
	}
	return places;
}

/* Takes @covered, the lengths that a pattern can cover, past its next @byte. */
sps_outline u32 sps_pattern_step(const struct sps_name *name sps_nonnull, u32 covered, char byte)
{
	return byte == '*' ? covered | -covered : (covered & sps_name_places(name, byte)) << 1;
}

sps_outline bool sps_patterns_match(const struct sps_patterns *patterns sps_nonnull,
				    const struct sps_name *name sps_nonnull)
{
	u32 whole = sps_name_places(name, '?') + 1;
	u32 covered = 1;

	for (u32 i = 0; i < SPS_PATTERNS_SIZE; i++) {
		char byte = patterns->text[i];

		if (byte && byte != ',') {
			covered = sps_pattern_step(name, covered, byte);
			continue;
		}
		if (!byte || covered & whole)
			break;
		covered = 1;
	}
	return covered & whole;
}

#endif /* SPS_NAMES_H */
