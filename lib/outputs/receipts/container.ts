// The Transparenzsoftware's container, with records ordered and labelled so that the program shows each charge's energy.
import { hasBegin, type Step } from '../../billing/step';
import { isHandedRecord, readHandedKey, reject, type Hints, type MeterRecord } from '../../core/record';
import { verifyOne } from '../../billing/intake';
import { toWrittenForm } from '../../receipts/formats';
import { rereadRecord } from '../../receipts/reread';
import { container, valueElement } from '../../receipts/wrappers/container/write';
import { BEGIN, END } from '../../receipts/wrappers/part';
import { uncheckedRecord } from '../../trust/claim';
import { verifyClaim } from '../../trust/verify';
import type { WrittenFile } from './written-file';

const SEVERAL_KEYS =
  'It judges no OCMF transaction in a file with several keys, and Chargy refuses such a file: write one for each meter.';
const HALF_A_CHARGE = 'It finds no start value or no stop value for a charge that lacks its begin or its end.';

/** A container proves nothing by itself, so signatures are checked only where a BSM's OCMF text depends on it. */
export function rereadForWriting(input: unknown): MeterRecord {
  if (!isHandedRecord(input)) return verifyOne(input, {}).record;
  const parsed = rereadRecord(input, {});
  if (input.format === 'bsm') return verifyClaim(parsed, {});
  const record = uncheckedRecord(parsed);
  const key = readHandedKey(input);
  if (record.signature && typeof key === 'string') record.signature.publicKey ??= key;
  return record;
}

const holdsWholeCharge = (step: Step): boolean => hasBegin([step]) && step.ends;

export class ContainerWriter {
  /** By the records' positions in the input. */
  private readonly values: string[];
  private readonly keys = new Set<string>();
  private readonly objections = new Set<string>();
  private readonly ownIds: ReadonlySet<string | undefined>;
  private readonly usedIds = new Set<string>();
  private lastNewId = 0;

  constructor(allSteps: readonly Step[]) {
    this.values = new Array<string>(allSteps.length).fill('');
    this.ownIds = new Set(allSteps.map(({ record }) => record.hints?.transactionId));
  }

  /** Gives the records that a container cannot carry. Then none is added, since half a receipt would mislead. */
  addCharge(steps: readonly Step[]): MeterRecord[] {
    // The program opens on the first value, so that must be the one with the whole energy.
    const whole = steps.findLast(holdsWholeCharge);
    const ordered = whole ? [whole, ...steps.filter((step) => step !== whole)] : steps;
    const forms = ordered.map(({ record }) => ({ record, form: toWrittenForm(record) }));
    const refused = forms.flatMap(({ record, form }) => ('code' in form ? reject(record, form) : []));
    if (refused.length > 0) return refused;
    // The program takes a label for half of a pair.
    const labels = whole ? [] : this.labelPair(steps);
    const positions = steps.map(({ position }) => position);
    if (whole) positions.sort((left, right) => left - right);
    for (const [index, { record, form }] of forms.entries()) {
      if ('code' in form) continue;
      const key = record.signature?.publicKey;
      if (key !== undefined) this.keys.add(key);
      for (const objection of form.objections ?? []) this.objections.add(objection);
      this.values[positions[index] ?? 0] = valueElement(form, key, labels[index] ?? {});
    }
    return [];
  }

  /** Undefined if nothing was added. */
  finish(): WrittenFile | undefined {
    if (!this.values.some(Boolean)) return undefined;
    if (this.keys.size > 1) this.objections.add(SEVERAL_KEYS);
    const message = `The Transparenzsoftware will refuse or misjudge this file. ${[...this.objections].join(' ')}`;
    const warnings = this.objections.size > 0 ? [{ code: 'tps-will-refuse', message }] : [];
    return { content: container(this.values), warnings };
  }

  private labelPair(steps: readonly Step[]): Hints[] {
    const hasStart = steps.some(({ begins }) => begins);
    const hasStop = steps.some(({ ends }) => ends);
    if (!hasStart && !hasStop) return [];
    if (!hasStart || !hasStop) this.objections.add(HALF_A_CHARGE);
    const transactionId = this.takeId(steps[0]?.record.hints?.transactionId);
    const contexts = steps.map(({ begins, ends }) => (begins ? BEGIN : ends ? END : undefined));
    const readings = steps.map(({ points }) => points.map(({ wh }) => wh).join());
    // The program wants one of each, so where a meter signed the same begin or end again, only the last is labelled.
    return contexts.map((context, index) => {
      const isRepeated = context === contexts[index + 1] && readings[index] === readings[index + 1];
      return { transactionId, context: isRepeated ? undefined : context };
    });
  }

  /** The program needs an integer that only one charge has. A charge keeps its own if that will do. */
  private takeId(own = ''): string {
    let id = own;
    if (!/^(?:0|[1-9]\d{0,8})$/.test(id) || this.usedIds.has(id)) {
      do id = String(++this.lastNewId);
      while (this.ownIds.has(id));
    }
    this.usedIds.add(id);
    return id;
  }
}
