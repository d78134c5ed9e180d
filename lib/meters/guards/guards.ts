// What no single telegram can show: a little memory for each meter, against damage, replay and downgrade.
import { BoundedMap } from '../../core/bounded-map';
import type { Finding } from '../../core/findings';
import { LIMITS } from '../../core/limits';
import { isWeaker, type Proof } from '../../core/proof';
import { findValueName } from '../../core/readings';
import { reject, type MeterRecord } from '../../core/record';
import { requireChoice } from '../../core/settings';
import { SilenceWatch } from '../../core/silence';
import { findFamily } from '../families';
import type { RecordTraits } from '../family';
import { withholdImpossible } from './impossible-values';
import { MeterIds } from './meter-ids';
import { SubMeterGuard } from './sub-meters';
import { CONFIRMATIONS, Totals, type Sample } from './totals';

export interface GuardOptions {
  /** `none` (the default), `checksum`, `decrypted` or `tag`. */
  minProof?: unknown;
}

interface Memory {
  /** The strongest so far, once the meter has used its key. */
  proof: Proof;
  /** The highest under a valid tag. */
  counter: number;
  totals: Totals;
}

const DAMAGED_ID: Finding = {
  code: 'implausible-id',
  message:
    'The telegram has a new meter id, but the totals of the meter before. No CRC or tag guards it, so the id is ' +
    'probably damaged. It is believed if it comes again.',
};

/** With the raw import and export registers, where their scale is unknown: they rise all the same. */
function collectTotals({ values, readings }: MeterRecord): Record<string, number> {
  if (values.energyImport !== undefined) return values;
  const totals = { ...values };
  for (const { obis, value, unit } of readings) {
    const name = unit === null ? findValueName(obis) : null;
    if (name?.startsWith('energy')) totals[name] ??= value;
  }
  return totals;
}

export class MeterGuards {
  readonly silence = new SilenceWatch();
  private readonly minProof: Proof;
  private readonly memories = new BoundedMap<string, Memory>(3 * LIMITS.streams);
  private readonly lastMeterBySource = new BoundedMap<string, string>(LIMITS.streams);
  private readonly ids = new MeterIds();
  private readonly subMeters = new SubMeterGuard();

  constructor({ minProof }: GuardOptions = {}) {
    this.minProof = requireChoice('minProof', minProof, ['none', 'checksum', 'decrypted', 'tag']);
  }

  /**
   * Rejects a decoder's record, in place, if it does not fit what its meter sent before. `now` is in ms on a clock that
   * never steps. Set the record's `source` first.
   */
  check(record: MeterRecord, now: number): MeterRecord {
    const { meterId, source = '', proof, medium, time } = record;
    if (record.reason) {
      this.hearUnreadable(meterId, source, now);
      return record;
    }
    const traits = findFamily(record)?.traits(record) ?? { hasCrc: false };
    const meter = meterId ?? traits.systemTitle ?? source;
    const memory = this.recall(meter);
    const sample = { values: collectTotals(record), medium, now, time };
    const isWeak = proof !== 'tag' && !traits.hasCrc;
    // What tells the meter apart without its id. An M-Bus has many meters, and nothing but their ids.
    const line = isWeak ? (traits.systemTitle ?? (traits.model && `${source}\n${traits.model}`)) : undefined;
    const reason =
      this.checkProof(proof, memory) ??
      (line && this.ids.isDamaged(line, meter, memory.totals, sample) ? DAMAGED_ID : undefined) ??
      (isWeak ? checkTotals(memory.totals, sample) : undefined) ??
      (proof === 'tag' ? checkCounter(record, traits, memory, sample) : undefined);
    if (reason === DAMAGED_ID) this.hearUnreadable(null, source, now);
    else this.silence.hear(meter, now, !isWeak);
    if (reason) return reject(record, reason);
    memory.totals.believe(sample);
    if (line) this.ids.believe(line, memory.totals);
    if (isWeak) withholdImpossible(record);
    this.subMeters.check(record, meter, now, line);
    this.learnNames(record, traits, meter);
    return record;
  }

  /** A meter whose telegrams cannot be read is not silent. Without an id, they count for the last meter on the source. */
  hearUnreadable(meterId: string | null, source: string, now: number): void {
    const meter = meterId ?? this.lastMeterBySource.get(source);
    if (meter !== undefined && this.memories.has(meter)) this.silence.hear(meter, now, false);
  }

  private recall(meter: string): Memory {
    let memory = this.memories.get(meter);
    if (!memory) this.memories.set(meter, (memory = { proof: 'none', counter: -1, totals: new Totals() }));
    return memory;
  }

  /** A telegram that leaves out the id, or the system title with the encryption, goes by the meter's next name. */
  private learnNames({ proof, meterId, source = '' }: MeterRecord, { systemTitle }: RecordTraits, meter: string): void {
    this.lastMeterBySource.set(source, meter);
    if (systemTitle && systemTitle !== meter) this.silence.forget(systemTitle);
    if (source !== meter) this.silence.forget(source);
    if (isWeaker(proof, 'decrypted')) return;
    for (const name of [meter, meterId === null ? source : systemTitle]) {
      const memory = typeof name === 'string' ? this.recall(name) : undefined;
      if (memory && isWeaker(memory.proof, proof)) memory.proof = proof;
    }
  }

  private checkProof(proof: Proof, memory: Memory): Finding | undefined {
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

function checkTotals(totals: Totals, sample: Sample): Finding | undefined {
  const implausible = totals.findImplausible(sample);
  if (implausible === undefined) return undefined;
  const message =
    `${implausible}, and no CRC or tag guards the telegram, so it is probably damaged. A new level is believed once ` +
    `${CONFIRMATIONS} telegrams in a row agree. If two meters without an id take turns here, give each its own msg.topic.`;
  return { code: 'implausible-total', message };
}

/** A counter may start again, as after a change of key. Only a total that has risen shows that it did. */
function checkCounter(
  { warnings }: MeterRecord,
  { frameCounter }: RecordTraits,
  memory: Memory,
  { values }: Sample,
): Finding | undefined {
  const counter = frameCounter ?? memory.counter;
  const trend = counter < memory.counter ? memory.totals.compare(values) : 1;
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
