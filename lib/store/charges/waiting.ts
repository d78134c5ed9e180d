// Records that cannot be judged until their meter's key is pinned. Unlike other rejected data, they are never dropped.
import type { Verified } from '../../billing/intake';
import { limitExceeded, LIMITS } from '../../core/limits';
import { sha256Hex } from '../../core/record';
import { among } from '../sql/among';
import { keyText, type Sql, type Value } from '../sql/driver';
import { rejectionKey } from './record-tables';

export interface WaitingCount {
  meterId: string | null;
  code: string;
  count: number;
  lastAt: number;
}

export interface WaitingRow {
  hash: string;
  /** Else it is more likely forged than signed with a key that has changed. */
  isCounted: boolean;
  values: Value[];
}

const LACKS_KEY = new Set([
  'no-key',
  'unknown-meter',
  'key-mismatch',
  'key-changed',
  'key-unreadable',
  'proof-too-weak',
]);
/** A record that carries no key fails like this under the former key of its meter. */
const MAY_LACK_KEY = new Set(['signature-invalid', 'key-wrong-curve']);
const MOST_UNCOUNTED = 100_000;
const LONGEST_UNCOUNTED = 8192;

/** Undefined if no key can help the record. */
export function createWaitingRow(
  { record, otherIds = [] }: Verified,
  allowsGaps: boolean,
  sender = '',
): WaitingRow | undefined {
  const { id, format, raw, meterId, hints, details, receivedAt, signature, reason: { code = '' } = {} } = record;
  const isCounted = LACKS_KEY.has(code);
  if (!isCounted && !(MAY_LACK_KEY.has(code) && raw.length < LONGEST_UNCOUNTED)) return undefined;
  const ocmf = format === 'bsm' ? (details as { ocmf?: string }).ocmf : undefined;
  const evidence = JSON.stringify({
    format,
    raw,
    hints,
    receivedAt,
    signature: { publicKey: signature?.publicKey },
    details: { ocmf },
  });
  const keyIds = JSON.stringify([meterId, ...otherIds].map(keyText));
  return {
    hash: sha256Hex(JSON.stringify([sender, raw, hints])),
    isCounted,
    values: [
      sender,
      rejectionKey(code, id),
      keyText(id),
      keyText(meterId),
      keyIds,
      code,
      Number(isCounted),
      Number(allowsGaps),
      Date.now(),
      evidence,
    ],
  };
}

/** Adds some, and stops counting those that have now come with a key. These stay, for what their wrappers claimed. */
export async function updateWaiting(
  sql: Sql,
  added: readonly WaitingRow[],
  acceptedIds: readonly string[],
): Promise<void> {
  if (acceptedIds.length > 0)
    await sql.run(
      `UPDATE meterproof_waiting SET is_counted = 0 WHERE record_id ${among(sql)}`,
      JSON.stringify(acceptedIds),
    );
  if (added.length === 0) return;
  const [{ count } = { count: 0 }] = await sql.all<{ count: number }>(
    'SELECT count(*) AS count FROM meterproof_waiting',
  );
  const kept = new Map(
    added
      .filter(({ isCounted }) => isCounted || count < MOST_UNCOUNTED)
      .map(({ hash, values }) => [hash, [hash, '', ...values]]),
  );
  if (kept.size > 0 && count + kept.size > LIMITS.recordsWithoutKey) throw limitExceeded('recordsWithoutKey');
  const into =
    'meterproof_waiting (hash, tried, sender, rejection, record_id, meter_id, key_ids, code, is_counted, allows_gaps, at, evidence)';
  await sql.insert(
    into,
    [...kept.keys()].sort().map((hash) => kept.get(hash) ?? []),
  );
}

export function countWaiting(sql: Sql): Promise<WaitingCount[]> {
  return sql.all<WaitingCount>(
    `SELECT meter_id AS "meterId", code, count(DISTINCT record_id) AS count, max(at) AS "lastAt" FROM meterproof_waiting
     WHERE is_counted = 1 GROUP BY meter_id, code ORDER BY meter_id, code`,
  );
}
