// Takes a snapshot. The trigger goes out once only: a second one would zero the billing register or leave a gap.
import { SetupError } from '../../core/findings';
import type { MeterRecord } from '../../core/record';
import { ST, statusFailure, type SnapshotKind } from '../../receipts/formats/bsm/kinds';
import { META_POINTS } from './metadata';
import { hasCode, isRequestFailure } from '../modbus/bus';
import { MODEL_ID, SNAPSHOT } from '../../receipts/formats/bsm/registers';
import type { Session } from './session';
import type { BsmDetails } from '../../receipts/formats/bsm/snapshot';

const POLL_MS = 100;
/** A turn-on takes up to 10 s. */
const LEAST_DEADLINE_MS = 15_000;
/** How long St may still show the old snapshot after a trigger. */
const REACTION_MS = 1000;
const MOST_LOST_REPLIES = 2;

const LOAD_WARNING = 'The load may be live: check the contactor, and take a turn-off snapshot to open it.';

const isLostReply = (error: unknown): boolean => hasCode(error, 'timeout', 'reply-damaged');

/** For requests that may safely be made twice. */
async function retryLostReplies<Result>(request: () => Promise<Result>): Promise<Result> {
  for (let lost = 0; ; lost++) {
    try {
      return await request();
    } catch (error) {
      if (!isLostReply(error) || lost >= MOST_LOST_REPLIES) throw error;
    }
  }
}

type Head = Awaited<ReturnType<Session['head']>>;

/** Polls until St is not "updating". `isOld` says that the meter may not have reacted yet. */
async function waitUntilReady(session: Session, kind: SnapshotKind, isOld?: (head: Head) => boolean): Promise<Head> {
  const started = performance.now();
  const deadline = Math.max(LEAST_DEADLINE_MS, session.bus.limits.timeout + 5000);
  for (;;) {
    const head = await retryLostReplies(() => session.head(kind)).catch((error: unknown) => {
      if (hasCode(error, 'meter-busy')) return { status: ST.updating, counter: 0 };
      throw error;
    });
    const waited = performance.now() - started;
    if (head.status !== ST.updating && !(isOld?.(head) && waited < REACTION_MS)) return head;
    if (waited > deadline) {
      const message = `The meter was still working on the snapshot after ${deadline} ms. Fetch it with the action "read".`;
      throw new SetupError('snapshot-timeout', message);
    }
    await session.bus.pause(POLL_MS);
  }
}

/** False if no acknowledgement came, which leaves open whether the meter heard it. */
async function trigger({ bus, chain }: Session, kind: SnapshotKind): Promise<boolean> {
  try {
    await bus.write(chain.require(MODEL_ID.snapshot, kind).address + 2 + SNAPSHOT.St[0], Buffer.of(0, ST.updating));
    return true;
  } catch (error) {
    if (isLostReply(error) || hasCode(error, 'meter-busy')) return false;
    throw error;
  }
}

async function triggerAndWait(session: Session, kind: SnapshotKind, before: Head, lastCounter: number): Promise<void> {
  const isAcknowledged = await trigger(session, kind);
  const isOld = ({ status, counter }: Head): boolean =>
    status === ST.valid ? counter <= lastCounter : status === before.status;
  const head = await waitUntilReady(session, kind, isOld);
  if (!isAcknowledged && isOld(head)) {
    throw new SetupError(
      'trigger-lost',
      'The meter did not acknowledge the trigger and shows no new snapshot. It was not repeated.',
    );
  }
  const failure = head.status === ST.valid ? undefined : statusFailure(head.status);
  if (failure) throw new SetupError(failure.code, failure.message);
  if (isOld(head))
    throw new SetupError('snapshot-stale', 'The meter acknowledged the trigger, but still shows an old snapshot.');
}

function afterTrigger(error: unknown, kind: SnapshotKind): unknown {
  if (!(error instanceof SetupError)) return error;
  const advice = isRequestFailure(error)
    ? ['The snapshot may have been taken: fetch it with the action "read" before taking another.']
    : [];
  return new SetupError(
    error.code,
    [error.message, ...advice, ...(kind === 'turn-on' ? [LOAD_WARNING] : [])].join(' '),
  );
}

/** `metadata` is written first, if there is any. */
export async function takeSnapshot(
  session: Session,
  kind: SnapshotKind,
  metadata: Buffer[],
): Promise<MeterRecord<BsmDetails>> {
  const publicKey = await session.publicKey();
  // A trigger from before a redeploy may still be at work, and would sign our metadata. Switching off waits for none.
  for (const other of kind === 'turn-off' ? [] : session.kinds)
    if (other !== kind) await waitUntilReady(session, other);
  const before = await waitUntilReady(session, kind);
  const { RCnt: lastCounter } = await session.state();
  for (const [index, registers] of metadata.entries()) {
    await retryLostReplies(() => session.bus.write(session.locatePoint(META_POINTS[index] ?? [0]), registers));
  }
  try {
    await triggerAndWait(session, kind, before, Math.max(lastCounter, before.status === ST.valid ? before.counter : 0));
    return await retryLostReplies(() => session.snapshot(kind, publicKey));
  } catch (error) {
    throw afterTrigger(error, kind);
  }
}
