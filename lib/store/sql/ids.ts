import { randomBytes } from 'node:crypto';
import { sha256Hex, type MeterRecord } from '../../core/record';

/** A short name of fixed length for any text. */
export const shortHash = (text: string): string => sha256Hex(text).slice(0, 24);

/** A record's id is that of its content, which a forger can sign too. So the key belongs to its name. */
export const hashRecord = ({ id, signature }: MeterRecord): string => shortHash(`${signature?.publicKey ?? ''} ${id}`);

const PROCESS = randomBytes(6).toString('hex');
let lastTick = 0;

/** Unique among processes, and in order of time. */
export function newTicket(): string {
  lastTick = Math.max(lastTick + 1, Date.now() * 1000);
  return `${lastTick.toString(16).padStart(14, '0')}${PROCESS}`;
}
