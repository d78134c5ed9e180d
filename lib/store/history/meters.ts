// The table of meters: the latest of each, and how far its history has been thinned.
import type { ClockState } from '../../core/host-clock';
import type { Proof } from '../../core/proof';
import type { Medium } from '../../core/record';
import type { Hearing } from '../../core/silence';
import type { Sql, Value } from '../sql/driver';
import type { Sample } from './samples';

/** Readings filed by one unbroken clock. It begins at a start of the process, a step of the clock or a register's jump. */
export interface Segment {
  run: string;
  /** The times of the reading before it, and of its first. */
  before: number | null;
  from: number;
  /** The step that opened the segment, or by which the readings from it on were moved last. */
  stepMs: number;
  /** Present if the register rose before it by more than the time allows: by how much, and the least time missing. */
  jump?: { rise: number; missingMs: number };
  /** The clock was behind the reading before it. */
  wasBehind?: true;
  /** The time that is missing before it, if the power stayed as it was. */
  likelyMissingMs?: number;
  /** A lag has shrunk since, so no move makes the readings from it on exact again. */
  isSqueezed?: true;
}

/** How the host's clock relates to the times under which a meter's readings are filed. */
export interface Timeline {
  /** As of the last reading or step. */
  clock: ClockState;
  /** The latest ones, oldest first. */
  segments: Segment[];
  /** The register's rise in an hour, by its last two readings. It tells a large plant from a jump. */
  hourly?: number;
  /** Present if the next reading opens a segment. */
  opening?: { stepMs: number; isUnexplained: boolean };
  /** Present while the clock is behind what is filed. It is added to each time, so that the readings stay in order. */
  lag?: { ms: number; since: number; isShrinking: boolean };
}

export interface Meter
  extends Hearing, Pick<Sample, 'meterId' | 'medium' | 'format' | 'proof' | 'source' | 'at' | 'stamp'> {
  /** Stands for it in the tables of readings; 0 until it is in this table. */
  number: number;
  /** The time of its earliest reading. */
  firstAt: number;
  /** Each value with its time, since some come only in a longer list. */
  latest: Record<string, [at: number, value: number] | undefined>;
  /** Present once it has had a plain reading: the values whose latest is one. */
  plainValues?: string[];
  /** Present once its proof has varied: for each other proof, the time until which its readings bear on the history. */
  pastProofs?: Partial<Record<Proof, number>>;
  /** From when on every reading is kept, and every minute. */
  readingsFrom: number;
  minutesFrom: number;
  /** Readings since it was last thinned. */
  added: number;
  /** Stretches in which the readings may be filed under the wrong time. */
  uncertain: [from: number, to: number][];
  /** Where a merge has joined two devices: the time of the later one's first reading. */
  replacedAt: number[];
  /** The last stamps of the sub-meters merged into it. A P1 port goes on repeating that of a replaced one. */
  retiredStamps?: string[];
  timeline?: Timeline;
  /** A recent jump among readings that another clock has stamped. */
  unwatchedJump?: Segment;
  /** Its row was damaged, and no digest has told of that yet. */
  isRebuilt?: true;
  /** It has only imported history. */
  hasNoReadings?: true;
  /** What was imported for each register: its span, its mean rise in an hour, and its last total. */
  imported?: Record<
    string,
    { from: number; to: number; hourly: number; total?: [at: number, value: number] } | undefined
  >;
}

export async function lastMeterNumber(sql: Sql): Promise<number> {
  const [row] = await sql.all<{ number: number | null }>('SELECT max(number) AS number FROM meterproof_meters');
  return row?.number ?? 0;
}

/** `at` stands in for its times until it has a reading. */
export function meterWithoutReadings(number: number, meterId: string, medium: Medium, at: number): Meter {
  return {
    meterId,
    number,
    medium,
    format: 'plain',
    proof: 'none',
    isSigned: false,
    at,
    firstAt: at,
    seen: at,
    pace: null,
    latest: {},
    readingsFrom: 0,
    minutesFrom: 0,
    added: 0,
    uncertain: [],
    replacedAt: [],
    hasNoReadings: true,
  };
}

const MOST_UNCERTAIN = 100;

/** Too many stretches are joined where they lie closest, which can only mark more. */
export function addUncertain({ uncertain }: Meter, from: number, to: number): void {
  uncertain.push([from, to]);
  if (uncertain.length <= MOST_UNCERTAIN) return;
  uncertain.sort((left, right) => left[0] - right[0]);
  const gaps = uncertain.map(([, end], index) => (uncertain[index + 1]?.[0] ?? Infinity) - end);
  const closest = gaps.indexOf(Math.min(...gaps));
  const pair = uncertain.slice(closest, closest + 2).flat();
  uncertain.splice(closest, 2, [Math.min(...pair), Math.max(...pair)]);
}

export function saveMeters(sql: Sql, meters: readonly Meter[]): Promise<void> {
  const rows: Value[][] = meters.map((meter) => [meter.meterId, meter.number, JSON.stringify(meter)]);
  return sql.insert(
    'meterproof_meters (meter_id, number, state)',
    rows,
    'ON CONFLICT (number) DO UPDATE SET meter_id = excluded.meter_id, state = excluded.state',
  );
}

export function deleteMeter(sql: Sql, { number }: Meter): Promise<void> {
  return sql.run('DELETE FROM meterproof_meters WHERE number = ?', number);
}
