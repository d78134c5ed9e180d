// Runs a document through the library without holding up other flows.
import type { Node } from 'node-red';
import { isArray, isObject } from '../../lib/core/objects';
import type { MeterRecord } from '../../lib/core/record';
import { inTurns } from '../../lib/core/turns';
import type { WrittenFile } from '../../lib/outputs/receipts/written-file';
import { verifyDocument, verifyDocumentInSlices, type Document } from '../../lib/trust/documents';
import type { VerifyOptions } from '../../lib/trust/key-choice';
import { getCloseSignal } from './setup';
import { showStatus } from './status';
import { withLearnedKeys } from './keys';
import type { Message } from './types';

/** About ten records: a few milliseconds even on a Raspberry Pi. */
const SMALL_INPUT = 8192;
const PROGRESS_MS = 250;

/** Roughly the size of a value as text. It stops counting once that is no longer small. */
function estimateSize(value: unknown, depth = 0): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return value.length;
  if (!isArray(value) && !isObject(value)) return 1;
  let size = depth > 10 ? Infinity : 1;
  for (const item of isArray(value) ? value : Object.values(value)) {
    if (size > SMALL_INPUT) break;
    size += estimateSize(item, depth + 1);
  }
  return size;
}

export class DocumentRunner {
  private readonly signal: AbortSignal;
  private shownAt = 0;

  constructor(private readonly node: Node) {
    this.signal = getCloseSignal(node);
  }

  /** A small input is done at once, so that a flow of single records pays nothing for the slicing. */
  verify(document: Document, options: VerifyOptions): MeterRecord[] | Promise<MeterRecord[]> {
    return estimateSize(document.input) <= SMALL_INPUT
      ? withLearnedKeys(
          options,
          () => verifyDocument(document, options),
          (records) => records,
        )
      : this.inSlices(document, options);
  }

  inSlices(document: Document, options: VerifyOptions, skipVerifying = false): Promise<MeterRecord[]> {
    this.shownAt = performance.now();
    const onProgress = (count: number): void => {
      if (performance.now() - this.shownAt < PROGRESS_MS) return;
      this.shownAt = performance.now();
      showStatus(this.node, 'blue', `${count} records…`);
    };
    const verify = (): Promise<MeterRecord[]> =>
      verifyDocumentInSlices(document, options, { skipVerifying, onProgress, signal: this.signal });
    return Promise.resolve(withLearnedKeys(options, verify, (records) => records));
  }

  inTurns<Result>(work: Iterable<Result | null>): Promise<Result[]> {
    return inTurns(work, this.signal);
  }

  /** Gives each file's text, and the records that were refused. What its reader will object to goes to `msg.warnings`. */
  async writeFiles(work: Iterable<MeterRecord | WrittenFile | null>, msg: Message): Promise<(MeterRecord | string)[]> {
    const results = await this.inTurns(work);
    const warnings = results.flatMap((result) => ('content' in result ? result.warnings : []));
    if (warnings[0]) {
      msg.warnings = warnings;
      this.node.warn(warnings[0].message);
    }
    return results.map((result) => ('content' in result ? result.content : result));
  }
}
