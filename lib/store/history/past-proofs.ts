// How well a meter's past is proven. The tiers keep no proof, so the meter keeps the time until which each one bears on them.
import { weakest, type Proof } from '../../core/proof';
import type { Meter } from './meters';
import type { Sample } from './samples';

type PastProofs = NonNullable<Meter['pastProofs']>;

const listProofs = (proofs: PastProofs = {}): [Proof, number][] => Object.entries(proofs) as [Proof, number][];

function extend(proofs: PastProofs = {}, [proof, until]: [Proof, number]): PastProofs {
  return { ...proofs, [proof]: Math.max(proofs[proof] ?? until, until) };
}

/** Before the meter takes the sample. A reading bears on the time up to the next one, which is interpolated from it. */
export function notePastProof(meter: Meter, { proof, at }: Sample): void {
  if (meter.hasNoReadings || proof === meter.proof) return;
  const isLate = at < meter.at;
  meter.pastProofs = extend(meter.pastProofs, isLate ? [proof, meter.at] : [meter.proof, at]);
}

/** When the readings from a time on are moved. Keeping the later time can only claim less. */
export function movePastProofs(meter: Meter, from: number, byMs: number): void {
  for (const [proof, until] of listProofs(meter.pastProofs))
    if (until >= from) meter.pastProofs = extend(meter.pastProofs, [proof, until + byMs]);
}

/** Of two meters that become one. `newer` has the last reading. */
export function joinPastProofs(older: Meter, newer: Meter): Meter['pastProofs'] {
  const proofs = listProofs(older.pastProofs);
  proofs.push([older.proof, older.at < newer.firstAt ? newer.firstAt : newer.at]);
  return proofs.reduce(extend, newer.pastProofs);
}

/** The weakest proof of the meter's own readings that bear on the time from `from` on. */
export function findProofSince({ proof, pastProofs }: Meter, from: number): Proof {
  const past = listProofs(pastProofs).filter(([, until]) => until > from);
  return weakest([proof, ...past.map(([earlier]) => earlier)]);
}
