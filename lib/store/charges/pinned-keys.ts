// Judges the records that wait for a key, once a key is pinned for their meter.
import { verifyOne } from '../../billing/intake';
import type { Calendar } from '../../core/calendar';
import type { MeterRecord } from '../../core/record';
import { Turns } from '../../core/turns';
import type { KeyStore } from '../../trust/key-store';
import type { Database } from '../database';
import { among } from '../sql/among';
import { shortHash } from '../sql/ids';
import { prepareRecord, takeIn, type Incoming } from './incoming';

/** The keys under which a sender's records are tried. Those that came in stored charges have the sender ''. */
export type KeysForSender = (sender: string) => readonly KeyStore[];

interface Row {
  hash: string;
  allows_gaps: number;
  evidence: string;
}

const AT_ONCE = 200;

export async function retryWaiting(
  { queue, archive }: Database,
  calendar: Calendar,
  keysFor: KeysForSender,
  signal?: AbortSignal,
): Promise<void> {
  const turns = new Turns();
  const meters = await queue.transact('read', (sql) =>
    sql.all<Record<'sender' | 'key_ids' | 'tried', string>>(
      'SELECT DISTINCT sender, key_ids, tried FROM meterproof_waiting',
    ),
  );
  for (const { sender, key_ids: keyIds, tried } of meters) {
    const [meterId, ...otherIds] = JSON.parse(keyIds) as [string | null, ...string[]];
    const listKeys = (store: KeyStore): string[] =>
      (store.pinnedFor(meterId, otherIds) ?? (meterId ? [] : store.pinnedRsaKeys)).map(({ spki }) => spki);
    const knowing = keysFor(sender).filter((store) => listKeys(store).length > 0);
    const trying = shortHash(knowing.flatMap(listKeys).join());
    const select = `SELECT hash, allows_gaps, evidence FROM meterproof_waiting WHERE sender = ? AND key_ids = ? AND tried = ? ORDER BY at LIMIT ${AT_ONCE}`;
    for (let isLeft = knowing.length > 0 && trying !== tried; isLeft && !signal?.aborted;) {
      const rows = await queue.transact('read', (sql) => sql.all<Row>(select, sender, keyIds, tried));
      const accepted = new Map<string, Incoming>();
      for (const { hash, evidence, allows_gaps: allowsGaps } of rows) {
        const stored = JSON.parse(evidence) as MeterRecord;
        // Only a pinned key lifts a rejection: the key beside the record was refused once already.
        const verified = knowing
          .map((keys) => verifyOne(stored, { keys }))
          .find(({ record, isSignedByMeter }) => isSignedByMeter && record.proof === 'pinned-signature');
        if (verified) verified.record.receivedAt = stored.receivedAt;
        if (verified) accepted.set(hash, prepareRecord(verified, allowsGaps === 1, sender || undefined));
        if (turns.isDue) await turns.pass();
      }
      await queue.transact('write', async (sql) => {
        await takeIn(sql, [...accepted.values()], { calendar });
        const hashes = JSON.stringify([...accepted.keys()]);
        await sql.run(
          `DELETE FROM meterproof_rejected WHERE hash IN (SELECT rejection FROM meterproof_waiting WHERE hash ${among(sql)})`,
          hashes,
        );
        await sql.run(`DELETE FROM meterproof_waiting WHERE hash ${among(sql)}`, hashes);
        await sql.run(
          `UPDATE meterproof_waiting SET tried = ? WHERE hash ${among(sql)}`,
          trying,
          JSON.stringify(rows.map(({ hash }) => hash)),
        );
      });
      archive.digestSoon();
      isLeft = rows.length === AT_ONCE;
    }
  }
}
