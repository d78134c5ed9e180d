import { randomBytes } from 'node:crypto';
import { sha256Hex, type MeterRecord } from '../../core/record';

/** A short name of fixed length for any text. */
export const markOf = (text: string): string => sha256Hex(text).slice(0, 24);

/** A record's id is that of its content, which a forger can sign too. So the key belongs to its name. */
export const recordMark = ({ id, signature }: MeterRecord): string => markOf(`${signature?.publicKey ?? ''} ${id}`);

/** Whoever bills or files a meter's charges holds the lock of its key, which a gateway shares among its meters. */
export const lockOf = (meter: string): string => `key ${meter.slice(0, meter.indexOf(' '))}`;

const PROCESS = randomBytes(6).toString('hex');
let lastTick = 0;

/** Unique among processes, and in order of time. */
export function newTicket(): string {
  lastTick = Math.max(lastTick + 1, Date.now() * 1000);
  return `${lastTick.toString(16).padStart(14, '0')}${PROCESS}`;
}
