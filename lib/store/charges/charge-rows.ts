// A charge as a row of the list: when it is filed, and what questions search for.
import { userKey, type Charge } from '../../billing/judge';
import type { Group } from '../../billing/sequence';
import { findSocket, hasBegin, hasEnd, hasSetBegin, isSetClock } from '../../billing/step';
import type { Calendar } from '../../core/calendar';
import { DAY_MS } from '../../core/time';
import { among } from '../sql/among';
import { keyText, type Sql, type Value } from '../sql/driver';
import { shortHash } from '../sql/ids';
import type { KeptStep } from './kept-records';
import { measureSpan, SPAN_COLUMNS } from './nearby';

export interface JudgedCharge {
  /** The hash of its first record, which names its row. */
  name: string;
  group: Group<KeptStep>;
  charge: Charge;
  values: Value[];
  /** Changes with the row. */
  digest: string;
  /** It differs from what the list has. */
  isChanged: boolean;
}

const COLUMNS =
  'first_record, digest, id, meter_id, user_id, user_key, at, end_at, billable, is_open, energy_wh, charge, total, total_from, total_to';
const CLOCK_WARNINGS = new Set(['clock-unsynchronised', 'clock-unset', 'time-unreliable']);
/**
 * How long before its arrival a clock that is not synchronised may date a charge. It is believed less if the records
 * came live, and less if the meter signs that it does not know the time of day.
 */
const BELIEVED_MS = [Infinity, 400 * DAY_MS, 7 * DAY_MS];

/** A charge belongs to the day on which it began; where the clock cannot be believed, to the day on which it came. */
function findTimes(
  { begin, end, warnings }: Charge,
  steps: readonly KeptStep[],
  calendar: Calendar,
): [at: number, endAt: number | null] {
  const arrivals = steps
    .map(({ record, storedAt }) => Math.min(Date.parse(record.receivedAt), storedAt))
    .sort((left, right) => left - right);
  const [arrived = 0] = arrivals;
  const first = calendar.parse(begin ?? steps[0]?.record.time ?? '');
  const last = calendar.parse(end ?? steps.at(-1)?.record.time ?? '');
  const isUnset = steps.at(-1)?.isClockUnset === true;
  const isInDoubt = isUnset || warnings.some(({ code }) => CLOCK_WARNINGS.has(code));
  const oldest =
    arrived - (BELIEVED_MS[isInDoubt ? Number(isUnset) + Number(steps.some(({ isLive }) => isLive)) : 0] ?? 0);
  const newest = isSetClock(arrived) ? (arrivals.at(-1) ?? 0) + DAY_MS : Infinity;
  if (!isSetClock(last) || last < oldest || last > newest) return [arrived, null];
  return [first !== null && first <= newest && hasSetBegin([first, last]) ? first : last, end === null ? null : last];
}

/** The register that counts on from charge to charge, and the part of it that this charge accounts for. */
function measureTotal({ billable }: Charge, steps: readonly KeptStep[]): Value[] {
  const points = steps.flatMap(({ points, isFault, isFiscal }) => (isFault || isFiscal ? [] : points));
  const { key } =
    points.find(({ counts }) => counts === 'total') ??
    points.find(({ counts, rank }) => !counts && rank !== null) ??
    {};
  const levels = points.filter((point) => point.key === key).map(({ wh }) => Number(wh));
  const [from] = levels.sort((left, right) => left - right);
  if (from === undefined || !hasBegin(steps) || (from === 0 && !billable)) return [null, null, null];
  // A gateway that names no meter has one for each socket.
  const socket = steps[0]?.isMeterUnnamed ? findSocket(steps) : '';
  return [shortHash(`${key ?? ''} ${socket ?? ''}`), from, levels.at(-1) ?? from];
}

export function createRow(
  group: Group<KeptStep>,
  charge: Charge,
  calendar: Calendar,
  isRegrouped: boolean,
): JudgedCharge {
  const { steps, next } = group;
  const { id, meterId, user, billable, isOwed, energyWh } = charge;
  const isOpen = hasBegin(steps) && !hasEnd(steps) && !next && !steps[0]?.isFiscal;
  const values = [
    ...[id, keyText(meterId), keyText(user), keyText(userKey(user)), ...findTimes(charge, steps, calendar)],
    ...[Number(billable), Number(isOpen), isOwed ? energyWh : null, JSON.stringify({ ...charge, records: undefined })],
    ...measureTotal(charge, steps),
  ];
  const digest = shortHash(values.join());
  const isChanged = isRegrouped || digest !== steps[0]?.digest;
  return { name: steps[0]?.hash ?? '', group, charge, values, digest, isChanged };
}

/** They take the place of the rows that had their records. */
export async function replaceRows(sql: Sql, charges: readonly JudgedCharge[]): Promise<void> {
  const former = [...new Set(charges.flatMap(({ group }) => group.steps.flatMap(({ charge }) => charge ?? [])))];
  const statement = `DELETE FROM meterproof_charges WHERE first_record ${among(sql)}`;
  if (former.length > 0) await sql.run(statement, JSON.stringify(former));
  const rows = charges.map(({ name, digest, values, group }) => [name, digest, ...values, ...measureSpan(group.steps)]);
  await sql.insert(`meterproof_charges (${COLUMNS}, ${SPAN_COLUMNS.join()})`, rows);
}
