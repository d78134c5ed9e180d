// The way of one stream: input forms, then framing, then a family's reader. The guards follow in the nodes.
import { toFinding, SetupError, type Finding } from '../core/findings';
import { limitExceeded, LIMITS } from '../core/limits';
import { unreadableRecord, type Format, type MeterRecord } from '../core/record';
import { FAMILIES } from './families';
import type { Family, FamilyDecoder, ParserNode } from './family';
import type { ByteSink, PortHooks, Stream } from './framing/framer';
import { NoiseWatch } from './framing/noise';
import { InputForms } from './input/input-forms';
import { explainMissingTotal } from './missing-total';
import type { DecoderSettings } from './settings';

export interface Decoder {
  /** Takes any piece of the stream, and gives the records that it completes. */
  push(bytes: Uint8Array | readonly number[] | string): MeterRecord[];
}

export type DecoderFactory = (port?: PortHooks) => StreamDecoder;

interface PreparedFamily {
  family: Family;
  start: (stream: Stream) => FamilyDecoder;
}

const SLICE = 4096;

export class StreamDecoder implements Decoder {
  /** Of a record for bytes that cannot be read. */
  readonly format: Format;
  private readonly families: Family[];
  private readonly decoders: FamilyDecoder[] = [];
  private readonly forms: InputForms;
  private readonly noise: NoiseWatch;
  private records: MeterRecord[] = [];

  constructor(prepared: readonly PreparedFamily[], port: PortHooks) {
    this.families = prepared.map(({ family }) => family);
    this.format = this.families[0]?.fallbackFormat ?? 'unknown';
    const line = {
      isText: this.families.every(({ text }) => text),
      firstBytes: this.families.flatMap(({ text }) => text?.firstByte ?? []),
      isOwn: (sample: Buffer) => this.families.some((family) => family.recognises(sample)),
      findWrongNode: (sample: Buffer) => this.findWrongNode(sample),
      explainNoise: (sample: Buffer) => this.families.map((family) => family.explainNoise?.(sample)).find(Boolean),
    };
    const noise = new NoiseWatch(line, (reason, evidence) => {
      this.records.push(unreadableRecord(this.format, evidence, reason));
    });
    const emit = (record: MeterRecord): void => void this.records.push(explainMissingTotal(record));
    let next: ByteSink = noise;
    for (const { start } of prepared.toReversed()) {
      const decoder = start({ port, noise, emit, next });
      this.decoders.unshift(decoder);
      next = decoder.framer;
    }
    this.noise = noise;
    this.forms = new InputForms(line);
  }

  /** The reason that was reported last, if the latest piece brought more bytes of the same fault. */
  get lastingFault(): Finding | undefined {
    return this.noise.lastingFault;
  }

  push(input: unknown): MeterRecord[] {
    if (input === undefined) throw new SetupError('bad-input', 'push() needs bytes.');
    this.noise.lastingFault = undefined;
    let isInsideFrame = false;
    for (const decoder of this.decoders) {
      const records = decoder.readMessages?.(input);
      if (records) {
        records.forEach(explainMissingTotal);
        return records;
      }
      isInsideFrame ||= decoder.framer.hasPendingBytes;
    }
    let bytes: Buffer;
    try {
      bytes = this.forms.read(input, isInsideFrame);
    } catch (error) {
      const problem = toFinding(error);
      if (this.decoders.some((decoder) => decoder.mayOpenMessage?.(input))) return [];
      const text = typeof input === 'string' ? input.slice(0, 1024) : '';
      return [unreadableRecord(this.format, text, this.findWrongNode(Buffer.from(text)) ?? problem)];
    }
    return this.pushBytes(bytes);
  }

  /** For what comes straight from a port, and so is neither a dump nor a message of its own. */
  pushBytes(bytes: Buffer): MeterRecord[] {
    this.noise.lastingFault = undefined;
    for (let at = 0; at < bytes.length; at += SLICE) {
      if (this.records.length > LIMITS.documentRecords) {
        this.records.push(unreadableRecord(this.format, '', limitExceeded('documentRecords')));
        break;
      }
      this.decoders[0]?.framer.take(bytes, at, Math.min(at + SLICE, bytes.length));
    }
    const { records } = this;
    this.records = [];
    return records;
  }

  /** For "Try it". */
  pushPaste(paste: string): MeterRecord[] {
    return this.push(this.families.reduce((restored, { text }) => text?.restorePaste(restored) ?? restored, paste));
  }

  private findWrongNode(sample: Buffer): Finding | undefined {
    return FAMILIES.find((family) => !this.families.includes(family) && family.recognises(sample))?.wrongNode;
  }
}

/** Throws if a setting is bad. The decoders of one factory share what is known of each meter. */
export function prepareDecoder(node: ParserNode, settings: DecoderSettings): DecoderFactory {
  const families = FAMILIES.filter((family) => family.node === node);
  const prepared = families.map((family) => ({ family, start: family.prepare(settings) }));
  return (port = {}) => new StreamDecoder(prepared, port);
}

/** One factory for each node, which together read every family. */
export function prepareAllDecoders(settings: DecoderSettings): DecoderFactory[] {
  return [...new Set(FAMILIES.map(({ node }) => node))].map((node) => prepareDecoder(node, settings));
}
