// Gives a port's bytes to the decoder of every family, and lets through only what comes from the one that is speaking.
import type { MeterRecord } from '../../core/record';
import { IecDecoder } from '../../meters/iec/framer';
import { MbusDecoder } from '../../meters/mbus/framer';
import type { Settings } from '../../meters/settings';
import type { OmsReader } from '../../meters/mbus/oms/reader';
import { SmlDecoder } from '../../meters/sml/framer';
import type { StreamDecoder } from '../../meters/decoder';

/** Rejections that only an intact telegram can get. */
const INTACT =
  /^(?:missing-key|wrong-key|tag-failed|downgrade|compressed|unsupported-(?:suite|mode)|oms-mode-7|no-readings|sml-malformed)$/;

const passesItsChecks = ({ reason }: MeterRecord): boolean => !reason || INTACT.test(reason.code);

export interface Decoding {
  settings: Settings;
  /** It outlasts the search, and so keeps what is known of each M-Bus meter. */
  oms: OmsReader;
}

/** For one opening of the port, so that no telegram is joined from two settings. */
export class Ears {
  /** Telegrams that passed their checks. */
  telegrams = 0;
  /** Frames of an AMIS meter, its calls for a reader too. */
  replies = 0;
  /** The speaking family's latest record, good or not. */
  latest: MeterRecord | undefined;
  private readonly mbus: MbusDecoder;
  private readonly decoders: StreamDecoder[];
  private speaker: StreamDecoder | undefined;

  constructor({ settings, oms }: Decoding, reply: (bytes: Buffer) => void) {
    const onReply = (bytes: Uint8Array): void => {
      this.replies++;
      reply(Buffer.from(bytes));
    };
    this.mbus = new MbusDecoder(settings, onReply, oms);
    this.decoders = [new SmlDecoder(), this.mbus, new IecDecoder(settings.timeZone)];
  }

  get isRadio(): boolean {
    return this.mbus.radioFrames > 0;
  }

  hear(bytes: Buffer): MeterRecord[] {
    const heard: MeterRecord[] = [];
    for (const decoder of this.decoders) {
      const { radioFrames } = this.mbus;
      const records = decoder.pushBytes(bytes);
      if (this.mbus.radioFrames > radioFrames) this.believe(decoder);
      for (const record of records) {
        // What has no checksum cannot take over from a family that was heard already.
        if (passesItsChecks(record) && (record.proof !== 'none' || (this.speaker ?? decoder) === decoder))
          this.believe(decoder);
        if (decoder === this.speaker) heard.push((this.latest = record));
      }
    }
    return heard;
  }

  private believe(decoder: StreamDecoder): void {
    this.speaker = decoder;
    this.telegrams++;
  }
}
