import type { z } from 'zod';
import type { Policy } from '../../masc/settings.js';
import type { RoleName } from '../../masc/wire/claim.js';
import { addressCount, duration, flag, identifier } from '../values.js';
import type { Draft, Report } from '../yaml/read.js';
import { mapping, oneOrMore } from '../yaml/shapes.js';

const claimTime = duration(0xffffffff);

export const policySchema = mapping({
  'min-size': addressCount.optional(),
  'max-size': addressCount.optional(),
  'min-lifetime': claimTime.optional(),
  'max-lifetime': claimTime.optional(),
  'min-holdtime': claimTime.optional(),
  'soft-quota': addressCount.optional(),
  'hard-quota': addressCount.optional(),
  'refuse-third-party': flag.optional(),
  'ignore-origins': oneOrMore(identifier).optional(),
}).prefault({});

type PolicySection = z.output<typeof policySchema>;

const BOUNDS = [
  ['min-size', 'max-size'],
  ['min-lifetime', 'max-lifetime'],
  ['soft-quota', 'hard-quota'],
] as const;

/**
 * Checks one peer's `policy`. `role` is what the peer is to this node, because some keys apply only to a child or a
 * sibling.
 */
export function checkPolicy(policy: Draft<PolicySection>, role: RoleName | undefined, report: Report): void {
  for (const [low, high] of BOUNDS) {
    if ((policy[low] ?? 0) > (policy[high] ?? Infinity)) report([low], `expected no more than ${high}`);
  }
  if (role === undefined || role === 'child') return;
  for (const quota of ['soft-quota', 'hard-quota'] as const) {
    if (policy[quota]) report([quota], `expected only for a child, but this peer's role is ${role}`);
  }
  if (policy['refuse-third-party'] && role !== 'sibling') {
    report(['refuse-third-party'], `expected only for a child or sibling, but this peer's role is ${role}`);
  }
}

export function toPolicy(policy: PolicySection): Policy {
  return withoutUndefined({
    minSize: policy['min-size'],
    maxSize: policy['max-size'],
    minLifetime: policy['min-lifetime'],
    maxLifetime: policy['max-lifetime'],
    minHoldtime: policy['min-holdtime'],
    softQuota: policy['soft-quota'],
    hardQuota: policy['hard-quota'],
    // Default values become undefined, so that a reload sees no change when the operator merely spells out a default.
    refuseThirdParty: policy['refuse-third-party'] || undefined,
    ignoreOrigins: policy['ignore-origins']?.length ? policy['ignore-origins'] : undefined,
  });
}

function withoutUndefined(policy: Policy): Policy {
  return Object.fromEntries(Object.entries(policy).filter(([, value]) => value !== undefined));
}
