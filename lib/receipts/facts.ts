import type { Finding } from '../core/findings';
import type { MeterRecord, Reading } from '../core/record';
import { inWh } from '../core/units';

/** One energy value of a record. */
export interface Point {
  role: 'begin' | 'between' | 'end';
  /** The register as it is shown, and in the spelling that is compared. */
  register: string | null;
  key: string;
  /** The register with the lowest rank is billed; null is never billed. */
  rank: number | null;
  isExport?: boolean;
  /** An import register counts either one charge or the meter's whole life. */
  counts?: 'charge' | 'total';
  wh: string;
  /** What the last digit is worth, in Wh. */
  resolution?: number;
  time: string | null;
}

/** What one record contributes to a charge, in terms that are the same for every format. */
export interface Facts {
  /** Records of one meter can belong together only if this is equal. */
  series: string;
  /** The charge point, where one meter id may stand for several. Records that name different ones are never one charge. */
  socket?: string;
  /** The id is a gateway's, so each socket has a meter of its own. */
  isMeterUnnamed?: boolean;
  /** Who keeps the counter, where it may be shared among meters. */
  gateway?: string;
  counter: number | null;
  /** Where one record holds two counted readings. */
  lastCounter?: number;
  begins: boolean;
  ends: boolean;
  /** Where the charge begins and ends comes from unsigned labels. */
  isRoleUnsigned?: boolean;
  /** What follows from a gap in the counter. Absent where records may well be left out. */
  onGap?: 'fail' | 'warn';
  /** The meter signs that its clock does not tell the time of day. */
  isClockUnset?: boolean;
  /** It belongs to no charge. */
  isFiscal?: boolean;
  /** Stands for the charge in its id, where that must not depend on which of its records, or which form, is at hand. */
  identity?: string;
  user: string | null;
  /** The meter signs that no user is assigned, whatever id it shows. */
  isUnassigned?: boolean;
  points: Point[];
  /** The format's own billing rules, given all the records of a charge in order, and their facts. */
  check?: (records: readonly MeterRecord[], verdict: Verdict, facts: readonly Facts[]) => void;
}

export class Verdict {
  readonly reasons: Finding[] = [];
  readonly warnings: Finding[] = [];

  fail(code: string, message: string): void {
    if (!this.reasons.some((reason) => reason.code === code)) this.reasons.push({ code, message });
  }

  warn(code: string, message: string): void {
    if (!this.warnings.some((warning) => warning.code === code)) this.warnings.push({ code, message });
  }
}

export function varies(values: readonly unknown[]): boolean {
  return values.some((value) => value !== values[0]);
}

export function toRole(begins: boolean, ends: boolean): Point['role'] {
  return begins ? 'begin' : ends ? 'end' : 'between';
}

export function toPoint(role: Point['role'], reading: Reading | undefined, register = reading?.obis ?? null): Point[] {
  if (!reading) return [];
  const wh = inWh(reading.exact, reading.unit);
  if (wh === null) return [];
  return [{ role, register, key: register ?? '', rank: 1, wh, time: reading.time ?? null }];
}
