// The table of meters: the latest of each, and how far its history has been thinned.
import { chunksOf, type Sql, type Value } from '../sql/driver';
import type { Sample } from './samples';
import { heardAgain, type Hearing } from './silence';
import { DAY_MS } from '../../core/time';

export interface Meter extends Hearing, Pick<Sample, 'meterId' | 'medium' | 'format' | 'proof' | 'at'> {
  /** Stands for it in the tables of readings. */
  number: number;
  /** The time of its earliest reading. */
  firstAt: number;
  /** Each value with its time, since some come only in a longer list. */
  latest: Record<string, [at: number, value: number] | undefined>;
  /** From when on every reading is kept, and every minute. */
  readingsFrom: number;
  minutesFrom: number;
  /** Readings since it was last thinned. */
  added: number;
}

const PAGE = 500;

const parse = (rows: { state: string }[]): Meter[] => rows.map(({ state }) => JSON.parse(state) as Meter);

export async function metersNamed(sql: Sql, ids: readonly string[]): Promise<Meter[]> {
  const meters: Meter[] = [];
  const statement = `SELECT state FROM meterproof_meters WHERE meter_id IN (SELECT value FROM ${sql.dialect.texts})`;
  for (const chunk of chunksOf(ids, PAGE)) meters.push(...parse(await sql.all(statement, JSON.stringify(chunk))));
  return meters;
}

/** In the order in which they appeared. */
export async function allMeters(sql: Sql): Promise<Meter[]> {
  const meters: Meter[] = [];
  for (let page; !page || page.length === PAGE; meters.push(...page)) {
    page = parse(
      await sql.all(
        `SELECT state FROM meterproof_meters WHERE number > ? ORDER BY number LIMIT ${PAGE}`,
        meters.at(-1)?.number ?? 0,
      ),
    );
  }
  return meters;
}

export async function lastMeterNumber(sql: Sql): Promise<number> {
  return (
    (await sql.all<{ number: number | null }>('SELECT max(number) AS number FROM meterproof_meters'))[0]?.number ?? 0
  );
}

export function newMeter(number: number, { meterId, medium, format, proof, isSigned, at, seen }: Sample): Meter {
  return {
    meterId,
    number,
    medium,
    format,
    proof,
    isSigned,
    at,
    firstAt: at,
    seen,
    pace: null,
    latest: {},
    readingsFrom: 0,
    minutesFrom: 0,
    added: 0,
  };
}

/** After this long, a total that stays lower is a new meter's. */
const LATEST_ARRIVAL_MS = 7 * DAY_MS;

/** A signed record without a usable clock is filed by its arrival. If its total is below the known one, it came late. */
export function isOvertaken({ latest }: Meter, { isSigned, at, seen, values }: Sample): boolean {
  const [[since, highest], total] = [latest.energyImport ?? [0, 0], values.energyImport ?? 0];
  return isSigned && at === seen && total > 0 && total < highest && at >= since && at - since < LATEST_ARRIVAL_MS;
}

/** A late sample changes nothing that a newer one has set. */
export function hear(meter: Meter, sample: Sample): void {
  const { medium, format, proof, isSigned, at, seen, values } = sample;
  Object.assign(meter, heardAgain(meter, seen), at >= meter.at && { medium, format, proof, isSigned, at });
  meter.firstAt = Math.min(meter.firstAt, at);
  meter.added++;
  for (const name in values) if (at >= (meter.latest[name]?.[0] ?? at)) meter.latest[name] = [at, values[name] ?? 0];
}

export function saveMeters(sql: Sql, meters: readonly Meter[]): Promise<void> {
  const rows: Value[][] = meters.map((meter) => [meter.meterId, meter.number, JSON.stringify(meter)]);
  return sql.insert(
    'meterproof_meters (meter_id, number, state)',
    rows,
    'ON CONFLICT (meter_id) DO UPDATE SET state = excluded.state',
  );
}
