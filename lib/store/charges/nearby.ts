// Finds the stored charges that can bear on some records, so that a meter's other years need not be read.
import { clockSkew } from '../../billing/counters';
import { findSocket, hasSetBegin, isSetClock, LONGEST_CHARGE_MS, signerKey, type Bounds } from '../../billing/step';
import { inChunks, keyText, type Sql, type Value } from '../sql/driver';
import { shortHash } from '../sql/ids';
import type { KeptStep } from './kept-records';

const TEXTS = ['series', 'socket', 'meter', 'signer'] as const;
const RANGES = ['counter', 'time', 'near', 'level'] as const;
const NUMBERS = [...RANGES.flatMap((name) => [`${name}_from`, `${name}_to`]), 'has_fault', 'is_irregular', 'is_timed'];

/** The columns that say where a charge lies among its signer's. */
export const SPAN_COLUMNS = [...TEXTS, ...NUMBERS];

const EVER = 9e15;
/** No billable charge moves a register further, which bounds the search. */
const WIDEST_WH = 1e8;

function extent(values: readonly (number | null | undefined)[]): Bounds | undefined {
  const known = values.filter((value) => typeof value === 'number').sort((left, right) => left - right);
  return known[0] === undefined ? undefined : [known[0], known.at(-1) ?? known[0]];
}

/** The values of `SPAN_COLUMNS`. */
export function measureSpan(steps: readonly KeptStep[]): Value[] {
  const [first] = steps as [KeptStep];
  const counters = extent(steps.map(({ counter }) => counter)) ?? [-1, -1];
  const times = extent([...steps.map(({ time }) => time), ...steps.map(({ origin }) => origin?.time)]) ?? [0, 0];
  const levels = extent([...steps.map(({ level }) => level), ...steps.map(({ origin }) => origin?.level)]);
  const skew = steps.reduce((most, step) => Math.max(most, clockSkew(step)), 0);
  const hasFault = steps.some(({ isFault }) => isFault);
  const hasGap = counters[1] - counters[0] >= new Set(steps.map(({ counter }) => counter)).size;
  const isStanding = first.isClockUnset === true && times[0] === times[1];
  return [
    ...[
      first.seriesHash,
      keyText(findSocket(steps) ?? ''),
      shortHash(first.meter),
      shortHash(signerKey(first)),
      ...counters,
    ],
    ...(hasSetBegin(times) || !isSetClock(times[1]) ? times : [times[1], times[1]]),
    ...(hasSetBegin(times) ? [times[0] - skew, times[1] + skew] : [-EVER, EVER]),
    ...(levels && (hasFault || steps.some(({ origin }) => origin)) ? levels : [null, null]),
    ...[hasFault, hasFault || hasGap, isSetClock(times[1]) && !isStanding].map(Number),
  ];
}

/** The two charges of a series that begin last before a span `s`, and the next after its begin and after its end. */
function selectNeighbours(major: string, minor: string, isSameSocket: boolean): string[] {
  // Without the plus signs, SQLite would search by the first column alone, and read every charge of a clock that stands.
  const select = (comparison: string, side: string, direction: string, offset = 0): string =>
    `SELECT (SELECT first_record FROM meterproof_charges c WHERE c.series = s.series ${isSameSocket ? 'AND c.socket = s.socket' : ''}
       AND (c.${major}_from, c.${minor}_from) ${comparison} (+s.${major}_${side}, +s.${minor}_${side})
       ORDER BY c.${major}_from ${direction}, c.${minor}_from ${direction} LIMIT 1 OFFSET ${offset}), 0
     FROM spans s ${isSameSocket ? "WHERE s.socket <> ''" : ''}`;
  return [
    select('<=', 'from', 'DESC'),
    select('<=', 'from', 'DESC', 1),
    select('>', 'from', 'ASC'),
    select('>', 'to', 'ASC'),
  ];
}

const meets = (range: string): string => `c.${range}_to >= s.${range}_from AND c.${range}_from <= s.${range}_to`;

/** Not if they only touch. */
const overlaps = (range: string, widest: number): string =>
  `c.meter = s.meter AND ${meets(range)} AND c.${range}_to <= s.${range}_to + ${widest}
   AND (c.${range}_from = s.${range}_from OR (c.${range}_to > s.${range}_from AND c.${range}_from < s.${range}_to))`;

function writeQuery({ dialect }: Sql): string {
  const columns = [...SPAN_COLUMNS, 'is_changed'].map(
    (name, index) => `CAST(value ->> ${index} AS ${index < TEXTS.length ? 'TEXT' : 'DOUBLE PRECISION'}) AS ${name}`,
  );
  const concerned = [
    // The same energy may be billed twice, or a begin repeated.
    `s.is_timed = 1 AND ${overlaps('time', LONGEST_CHARGE_MS)}`,
    `s.level_from > 0 AND c.level_from > 0 AND ${overlaps('level', WIDEST_WH)}`,
    // One may fill the other's gap, or be a fault during it.
    `c.signer = s.signer AND c.is_irregular IN (1, CAST(1 - s.is_irregular AS INTEGER)) AND ${meets('near')}
     AND ((${meets('counter')}) OR (c.has_fault + s.has_fault > 0 AND s.is_timed = 1 AND ${meets('time')}))`,
  ];
  const selects = [
    ...concerned.map(
      (condition) =>
        `SELECT c.first_record, s.is_changed FROM spans s CROSS JOIN meterproof_charges c WHERE ${condition}`,
    ),
    ...[false, true].flatMap((isSameSocket) => [
      ...selectNeighbours('counter', 'time', isSameSocket),
      ...selectNeighbours('time', 'counter', isSameSocket),
    ]),
  ];
  return `WITH spans AS MATERIALIZED (SELECT ${columns.join()} FROM ${dialect.name === 'sqlite' ? 'json_each(?)' : 'json_array_elements(?::json)'})
    SELECT first_record AS charge, max(is_changed) AS "isConcerned" FROM (${selects.join(' UNION ALL ')}) AS found
    WHERE first_record IS NOT NULL GROUP BY first_record`;
}

/** The charges around some spans. One `isConcerned` if its verdict may change with a span that has changed. */
export async function findNearby(
  sql: Sql,
  spans: readonly { steps: readonly KeptStep[]; isChanged: boolean }[],
): Promise<{ charge: string; isConcerned: number }[]> {
  const found = [];
  for (const chunk of inChunks(spans, 500)) {
    const values = chunk.map(({ steps, isChanged }) => [...measureSpan(steps), Number(isChanged)]);
    found.push(await sql.all<{ charge: string; isConcerned: number }>(writeQuery(sql), JSON.stringify(values)));
  }
  return found.flat();
}
