// What no single telegram can show: a little memory for each meter, against damage, replay and downgrade.
import { BoundedMap } from '../../core/bounded-map';
import type { Finding } from '../../core/findings';
import { LIMITS } from '../../core/limits';
import { whichMeter } from '../../core/meter-id';
import { isWeaker, type Proof } from '../../core/proof';
import { nameOf } from '../../core/readings';
import { reject, type Format, type MeterRecord } from '../../core/record';
import { choiceOf } from '../../core/settings';
import { withholdImpossible } from './impossible-values';
import { Silence } from '../stream/silence';
import { Totals, WITNESSES, type Moment } from './totals';

export interface GuardOptions {
  /** `none` (the default), `checksum`, `decrypted` or `tag`. */
  minProof?: unknown;
  /** The time between two telegrams, where it is known, as when the meter is asked. */
  intervalMs?: number;
}

/** What the guards read in a record's `details`, whatever its format. */
interface Details {
  link?: string;
  layout?: string;
  ident?: string;
  checksum?: string | null;
  hasCrc?: boolean;
  systemTitle?: string | null;
  frameCounter?: number | null;
}

/** Anything else has an 8-bit sum at best, or a CRC that someone else checked and took off. */
const HAS_CRC: Partial<Record<Format, (details: Details) => boolean>> = {
  sml: () => true,
  dlms: ({ link, layout }) => link === 'hdlc' || layout === 'dsmr',
  dsmr: ({ checksum }) => checksum === 'crc',
  oms: ({ hasCrc }) => hasCrc === true,
};

const isWeak = ({ proof, format, details }: MeterRecord): boolean => proof !== 'tag' && !HAS_CRC[format]?.(details);

/** With the raw import and export registers, where their scale is unknown: they rise all the same. */
function totalsOf({ values, readings }: MeterRecord): Record<string, number> {
  if (values.energyImport !== undefined) return values;
  const totals = { ...values };
  for (const { obis, value, unit } of readings) {
    const name = unit === null ? nameOf(obis) : null;
    if (name?.startsWith('energy')) totals[name] ??= value;
  }
  return totals;
}

/** What tells a meter apart without its id. An M-Bus has many meters, and nothing but their ids. */
function lineOf({ format, details, source }: MeterRecord, stream: string): string | undefined {
  const { systemTitle, ident } = details as Details;
  return format === 'dlms' ? (systemTitle ?? undefined) : ident && `${source ?? stream}\n${ident}`;
}

interface Memory {
  /** The strongest so far, once the meter has used its key. */
  proof: Proof;
  /** The highest under a valid tag. */
  counter: number;
  totals: Totals;
}

interface Part {
  name: string;
  /** Where it sits on a line that one meter has to itself. */
  seat: string | undefined;
  totals: Totals;
  values: Record<string, number>;
  moment: Moment;
}

const DAMAGED_ID: Finding = {
  code: 'implausible-id',
  message:
    'The telegram has a new meter id, but the totals of the meter before. No CRC or tag guards it, so the id is ' +
    'probably damaged. It is believed if it comes again.',
};

export class MeterGuards {
  readonly silence: Silence;
  private readonly minProof: Proof;
  private readonly memories = new BoundedMap<string, Memory>(3 * LIMITS.streams);
  /** Who was believed last in each seat, and the other name that has been refused there since. */
  private readonly seats = new BoundedMap<string, { name: string; doubted?: string }>(LIMITS.streams);

  constructor({ minProof, intervalMs }: GuardOptions = {}) {
    this.minProof = choiceOf('minProof', minProof, ['none', 'checksum', 'decrypted', 'tag']);
    this.silence = new Silence(intervalMs);
  }

  /**
   * Rejects a decoder's record, in place, if it does not fit what its meter sent before. `now` is in ms. Set the
   * record's `source` first; `stream` names a meter that has no id, no system title and no source.
   */
  check(record: MeterRecord, now: number, stream = ''): MeterRecord {
    if (record.reason) return record;
    const meter = whichMeter(record) ?? stream;
    const memory = this.memoryOf(meter);
    const isUnguarded = isWeak(record);
    const parts = this.partsOf(record, meter, now, isUnguarded ? lineOf(record, stream) : undefined);
    const reason =
      this.lackOfProof(record.proof, memory) ??
      (isUnguarded ? (this.damagedId(parts) ?? implausibility(parts)) : undefined) ??
      (record.proof === 'tag' ? followCounter(record, memory) : undefined);
    this.silence.hear(meter, now, !isUnguarded);
    if (reason) return reject(record, reason);
    for (const { name, seat, totals, values, moment } of parts) {
      totals.believe(values, moment);
      if (seat !== undefined) this.seats.set(seat, { name });
    }
    if (isUnguarded) withholdImpossible(record);
    this.learnNames(record, meter, stream);
    return record;
  }

  private memoryOf(meter: string): Memory {
    let memory = this.memories.get(meter);
    if (!memory) this.memories.set(meter, (memory = { proof: 'none', counter: -1, totals: new Totals() }));
    return memory;
  }

  /** The meter itself and each of its sub-meters. */
  private partsOf(record: MeterRecord, meter: string, now: number, line: string | undefined): Part[] {
    const { time, subMeters = [] } = record;
    const parts = [
      { name: meter, seat: line, totals: this.memoryOf(meter).totals, values: totalsOf(record), moment: { now, time } },
    ];
    subMeters.forEach((sub, index) => {
      const name = `${meter}\n${sub.meterId ?? index}`;
      const seat = line && `${line}\n${index}`;
      parts.push({
        name,
        seat,
        totals: this.memoryOf(name).totals,
        values: sub.values,
        moment: { now, time: sub.time },
      });
    });
    return parts;
  }

  /** A damaged id would make a second meter with the first one's totals. One that comes again is believed. */
  private damagedId(parts: Part[]): Finding | undefined {
    let isDamaged = false;
    for (const { name, seat, totals, values } of parts) {
      const last = seat === undefined ? undefined : this.seats.get(seat);
      if (!last || last.doubted === name || !totals.isEmpty) continue;
      if (!this.memories.get(last.name)?.totals.areContinuedBy(values)) continue;
      last.doubted = name;
      isDamaged = true;
    }
    return isDamaged ? DAMAGED_ID : undefined;
  }

  /** A telegram that leaves out the id, or the system title with the encryption, goes by the meter's next name. */
  private learnNames({ proof, meterId, details, source }: MeterRecord, meter: string, stream: string): void {
    const { systemTitle } = details as Details;
    const place = source ?? stream;
    if (systemTitle && systemTitle !== meter) this.silence.forget(systemTitle);
    if (place !== meter) this.silence.forget(place);
    if (isWeaker(proof, 'decrypted')) return;
    for (const name of [meter, meterId === null ? place : systemTitle]) {
      const memory = typeof name === 'string' ? this.memoryOf(name) : undefined;
      if (memory && isWeaker(memory.proof, proof)) memory.proof = proof;
    }
  }

  private lackOfProof(proof: Proof, memory: Memory): Finding | undefined {
    if (isWeaker(proof, memory.proof)) {
      const message =
        `This meter was heard with the proof ${memory.proof}, but this telegram has only ${proof}, so it may be ` +
        "forged. If the meter's settings were changed, restart the flow.";
      return { code: 'downgrade', message };
    }
    if (!isWeaker(proof, this.minProof)) return undefined;
    return { code: 'proof-too-weak', message: `The proof is ${proof}, but minProof asks for ${this.minProof}.` };
  }
}

function implausibility(parts: Part[]): Finding | undefined {
  const doubt = parts.map(({ totals, values, moment }) => totals.doubt(values, moment)).find(Boolean);
  if (doubt === undefined) return undefined;
  const message =
    `${doubt}, and no CRC or tag guards the telegram, so it is probably damaged. A new level is believed once ` +
    `${WITNESSES} telegrams in a row agree. If two meters without an id take turns here, give each its own msg.topic.`;
  return { code: 'implausible-total', message };
}

/** A counter may start again, as after a change of key. Only a total that has risen shows that it did. */
function followCounter(record: MeterRecord, memory: Memory): Finding | undefined {
  const { details, warnings } = record;
  const counter = (details as Details).frameCounter ?? memory.counter;
  const trend = counter < memory.counter ? memory.totals.trendOf(totalsOf(record)) : 1;
  if (trend > 0) {
    memory.counter = counter;
    return undefined;
  }
  const older = `Frame counter ${counter} is below ${memory.counter}`;
  if (trend < 0) {
    const message = `${older}, and a total is older too: the telegram is a replay. If the meter was reset, restart the flow.`;
    return { code: 'replayed', message };
  }
  if (!warnings.some(({ code }) => code === 'counter-fell')) {
    warnings.push({ code: 'counter-fell', message: `${older}. The telegram may be a replay.` });
  }
  return undefined;
}
