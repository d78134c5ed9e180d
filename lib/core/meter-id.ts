import type { MeterRecord } from './record';

const NAMEPLATE_ID_BYTES = 10;

/** The number on the nameplate, for a 10-byte server id after DIN 43863-5. */
export function formatNameplate(serverId: Buffer): string | null {
  if (serverId.length !== NAMEPLATE_ID_BYTES || (serverId[0] !== 0x09 && serverId[0] !== 0x0a)) return null;
  const medium = serverId.readUInt8(1);
  const maker = serverId.toString('latin1', 2, 5);
  const serial = serverId.readUInt32BE(6);
  if (medium > 0x0f || !/^[A-Z]{3}$/.test(maker) || serial > 99_999_999) return null;
  return `${medium.toString(16)}${maker}${serverId.toString('hex', 5, 6)}${String(serial).padStart(8, '0')}`.toUpperCase();
}

/** One spelling for an id as a record has it and as the nameplate prints it. Only for comparing. */
export function comparableMeterId(meterId: string): string {
  const compact = meterId.replace(/[\s:-]/g, '').toUpperCase();
  return (/^0[9A][0-9A-F]{18}$/.test(compact) ? formatNameplate(Buffer.from(compact, 'hex')) : null) ?? compact;
}

/** Which meter a record is of: its id, else its system title, else where it came from. */
export function whichMeter({
  meterId,
  details,
  source,
}: Pick<MeterRecord, 'meterId' | 'details' | 'source'>): string | null {
  const { systemTitle } = details as { systemTitle?: unknown };
  return meterId ?? (typeof systemTitle === 'string' ? systemTitle : null) ?? source ?? null;
}
