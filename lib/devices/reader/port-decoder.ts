// Gives a port's bytes to the decoders of all families, and keeps to the one that has read an intact telegram.
import type { Finding } from '../../core/findings';
import type { MeterRecord } from '../../core/record';
import type { DecoderFactory, StreamDecoder } from '../../meters/decoder';
import { findFamily } from '../../meters/families';
import { isDamaged, isIntact } from '../../meters/reasons';

/** For one opening of the port, so that no telegram is joined from two settings. */
export class PortDecoder {
  /** How many intact telegrams have come. */
  telegrams = 0;
  /** How often the meter has been answered. */
  replies = 0;
  /** The latest record that was given, good or not. */
  latest: MeterRecord | undefined;
  device: { name: string; isRadio: boolean } | undefined;
  private readonly decoders: StreamDecoder[];
  private chosen: StreamDecoder | undefined;

  constructor(factories: readonly DecoderFactory[], write: (bytes: Buffer) => void) {
    this.decoders = factories.map((create) => {
      const decoder = create({
        reply: (bytes) => {
          this.replies++;
          write(bytes);
        },
        onDevice: (device) => {
          this.device = device;
          // A receiver has been found even if it hears only meters that are not asked for.
          if (device.isRadio) this.choose(decoder);
        },
      });
      return decoder;
    });
  }

  get lastingFault(): Finding | undefined {
    return this.chosen?.lastingFault;
  }

  /** What the status calls the sender of a record. */
  nameSender(record: MeterRecord): string {
    return this.device?.name ?? findFamily(record)?.formats[record.format] ?? record.format;
  }

  /** Until a decoder is chosen, each gives its damaged telegrams, but not what is only noise to it. */
  push(bytes: Buffer): MeterRecord[] {
    const given: MeterRecord[] = [];
    for (const decoder of this.decoders) {
      for (const record of decoder.pushBytes(bytes)) {
        // What has no checksum cannot take over from a family that was heard already.
        if (isIntact(record) && (record.proof !== 'none' || (this.chosen ?? decoder) === decoder)) this.choose(decoder);
        if (this.chosen ? decoder === this.chosen : isDamaged(record)) given.push((this.latest = record));
      }
    }
    return given;
  }

  private choose(decoder: StreamDecoder): void {
    this.chosen = decoder;
    this.telegrams++;
  }
}
