// The readings in RD, with omitted fields filled in from the reading before.
import { parseDecimal } from '../../../core/decimal';
import { DataError, quote } from '../../../core/findings';
import { scalarText, type Json, type JsonObject } from '../../../core/json';
import { isObject } from '../../../core/objects';
import { isRealTime } from '../../../core/time';

export interface OcmfReading {
  /** TM as written, and as ISO 8601 with the letter for the clock's state. */
  written: string | null;
  time: string | null;
  clock: string | null;
  /** TX */
  type: string | null;
  /** RV */
  exact: string | null;
  /** RI */
  obis: string | null;
  /** RU */
  unit: string | null;
  /** ST */
  status: string | null;
  /** EF */
  spoiled: string;
  /** EI */
  errorCount: string | null;
}

export const END_TYPES: ReadonlySet<string | null> = new Set(['E', 'L', 'R', 'A', 'P']);
export const EVENT_TYPES: ReadonlySet<string | null> = new Set(['C', 'S', 'T', 'X']);

const TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:[,.]\d{1,9})?(?:Z|[+-](?:[01]\d|2[0-3]):?[0-5]\d)?(?: |$)/;
const SECONDS_END = 19;

function toIsoTime(written: string): string | null {
  if (!TIME.test(written)) return null;
  const pair = (at: number): number => 10 * (written.charCodeAt(at) - 0x30) + written.charCodeAt(at + 1) - 0x30;
  if (!isRealTime([100 * pair(0) + pair(2), pair(5), pair(8), pair(11), pair(14), pair(17)])) return null;
  // ISO 8601 as JavaScript reads it has a point before the fraction, and a colon in the zone.
  const space = written.indexOf(' ');
  const end = space < 0 ? written.length : space;
  const sign = written[end - 5];
  const lacksColon = end - 5 >= SECONDS_END && (sign === '+' || sign === '-');
  const rest = lacksColon
    ? `${written.slice(SECONDS_END, end - 2)}:${written.slice(end - 2, end)}`
    : written.slice(SECONDS_END, end);
  return written.slice(0, SECONDS_END) + (written[SECONDS_END] === ',' ? `.${rest.slice(1)}` : rest);
}

function malformed(what: string): DataError {
  return new DataError('ocmf-malformed', `The record cannot be read: ${what}.`);
}

/** A field of the wrong type is not passed over: it would inherit, say, a good status that the meter never gave. */
function field(value: Json | undefined, inherited: string | null | undefined): string | null {
  if (typeof value === 'string') return value;
  if (value === undefined) return inherited ?? null;
  return value === null ? null : JSON.stringify(value);
}

function readValue(item: JsonObject, obis: string | null, type: string | null, before?: OcmfReading): string | null {
  const written = field(item.RV, null);
  // An event has no value of its own, and another register's value says nothing about this one.
  if (written === null)
    return before?.obis === obis && !EVENT_TYPES.has(type) && !item.RU && item.RV !== null ? before.exact : null;
  const exact = parseDecimal(written);
  if (exact === null && written.trim() !== '') throw malformed(`its value ${quote(written)} is no number`);
  return exact;
}

function parseReading(item: JsonObject, before: OcmfReading | undefined): OcmfReading {
  const written = field(item.TM, before?.written);
  const obis = field(item.RI, before?.obis);
  const type = field(item.TX, before?.type);
  return {
    written,
    time: written === null ? null : written === before?.written ? before.time : toIsoTime(written),
    clock: written?.at(-2) === ' ' ? written.slice(-1) : null,
    type,
    exact: readValue(item, obis, type, before),
    obis,
    unit: field(item.RU, before?.unit),
    status: field(item.ST, before?.status),
    spoiled: field(item.EF, before?.spoiled) ?? '',
    errorCount: field(item.EI, before?.errorCount),
  };
}

export function parseReadings({ RD }: JsonObject): OcmfReading[] {
  if (RD === undefined || RD === null) return [];
  if (!Array.isArray(RD)) throw malformed('RD is no array');
  const entries: OcmfReading[] = [];
  for (const item of RD) {
    if (!isObject(item) || Array.isArray(item)) throw malformed('a reading in RD is no object');
    entries.push(parseReading(item, entries.at(-1)));
  }
  return entries;
}

export function readMeterId({ MS, GS }: JsonObject): string | null {
  for (const id of [scalarText(MS), scalarText(GS)]) if (id) return id;
  return null;
}

/** The signing gateway, then the charge point. */
export function listOtherIds({ GS, CI }: JsonObject): string[] {
  return [scalarText(GS), scalarText(CI)].filter((id) => id !== null);
}

/** PG: `T` for a charge or `F` for a fiscal reading, then the counter. */
export function parsePagination({ PG }: JsonObject): { series: string; counter: number } | null {
  if (typeof PG !== 'string' || !/^[TF]\d{1,15}$/.test(PG)) return null;
  return { series: PG.charAt(0), counter: Number(PG.slice(1)) };
}
