// Puts any records or charges into one container.
import { groupIntoCharges } from '../../billing/grouping';
import type { Charge } from '../../billing/judge';
import { createStep, type Step } from '../../billing/step';
import { SetupError } from '../../core/findings';
import { isArray, isObject } from '../../core/objects';
import type { MeterRecord } from '../../core/record';
import { atOnce, type Work } from '../../core/turns';
import { ContainerWriter, rereadForWriting } from './container';
import type { WrittenFile } from './written-file';

function listRecords(input: unknown): unknown[] {
  return (isArray(input) ? input : [input]).flatMap((item) =>
    isObject(item) && isArray(item.records) ? item.records : [item],
  );
}

/** Gives the records that were refused, and then the XML, if anything was left to write. */
export function* buildContainer(input: unknown): Work<MeterRecord | WrittenFile> {
  const steps: Step[] = [];
  const handed = listRecords(input);
  for (const record of handed.length > 0 ? handed : [null]) {
    steps.push(createStep(rereadForWriting(record), steps.length));
    yield null;
  }
  const writer = new ContainerWriter(steps);
  for (const group of groupIntoCharges(steps)) {
    if (group) yield* writer.addCharge(group.steps);
    yield null;
  }
  yield writer.finish() ?? null;
}

/** The XML for records or charges. Throws, with the reason's `code`, if a record cannot go into a container. */
export function buildTps(records: MeterRecord | Charge | readonly (MeterRecord | Charge)[]): string {
  const [first] = atOnce(buildContainer(records));
  if (first && 'content' in first) return first.content;
  throw new SetupError(first?.reason?.code ?? 'unsigned', first?.reason?.message ?? 'There is no record to write.');
}
