import type { Finding } from '../../../core/findings';

/** In the order of Typ. */
export const SNAPSHOT_KINDS = ['current', 'turn-on', 'turn-off', 'start', 'end'] as const;
export type SnapshotKind = (typeof SNAPSHOT_KINDS)[number];

export const beginsCharge = (kind: SnapshotKind | null): boolean => kind === 'turn-on' || kind === 'start';
export const endsCharge = (kind: SnapshotKind | null): boolean => kind === 'turn-off' || kind === 'end';
export const switchesLoad = (kind: SnapshotKind): boolean => kind === 'turn-on' || kind === 'turn-off';

export const ST = { valid: 0, invalid: 1, updating: 2, failed: 3, notEnabled: 4, noFeedback: 5 } as const;

const FAILURES = new Map<number, [string, string]>([
  [ST.invalid, ['no-snapshot', 'The meter holds no snapshot of this kind (St 1), as after a power-up. Take one.']],
  [ST.updating, ['snapshot-updating', 'The meter is still working on this snapshot (St 2). Read it again later.']],
  [ST.failed, ['snapshot-failed', 'The meter could not take the snapshot (St 3). Check its error code with "info".']],
  [
    ST.notEnabled,
    ['not-enabled', 'The meter has no enable signal on its input DOE (St 4). Check the charge controller.'],
  ],
  [
    ST.noFeedback,
    ['contactor-feedback', "The contactor's feedback is wrong or missing (St 5). Check its auxiliary contact."],
  ],
]);

/** Why a snapshot whose St is not 0 cannot be used. */
export function statusFailure(status: number): Finding {
  const [code, message] = FAILURES.get(status) ?? ['snapshot-failed', `The snapshot has the unknown status ${status}.`];
  return { code, message };
}

const EVENTS = new Map([
  [2, 'power failure'],
  [3, 'undervoltage'],
  [4, 'low power factor'],
  [5, 'overcurrent'],
  [6, 'overvoltage'],
  [7, 'missing sensor'],
  [16, 'fatal meter error'],
  [17, 'communication module failed to start'],
  [18, 'wrong firmware hash'],
  [19, 'development mode'],
]);

export function describeEvents(events: number): string {
  const bits = Array.from({ length: 32 }, (_, bit) => bit).filter((bit) => (events >>> bit) & 1);
  return bits.map((bit) => `event bit ${bit} (${EVENTS.get(bit) ?? 'unknown'})`).join(', ');
}
