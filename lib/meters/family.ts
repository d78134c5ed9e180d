// What a family of meters declares, so that decoders, guards and the search on a port need to name none.
import type { Finding } from '../core/findings';
import type { Format, MeterRecord, Reading, SubMeter } from '../core/record';
import type { Framer, Stream } from './framing/framer';
import type { DecoderSettings } from './settings';

export type ParserNode = 'sml-parse' | 'mbus-decrypt' | 'iec-parse';

/** What the guards need to know of a record besides its values. */
export interface RecordTraits {
  /** False for an 8-bit sum, for no check at all, and for a CRC that someone else checked and took off. */
  hasCrc: boolean;
  /** Names the sender also where the telegram has no meter id, or cannot be decrypted. */
  systemTitle?: string | null;
  /** Names the model, where a meter has its line to itself. */
  model?: string;
  frameCounter?: number | null;
}

/** A family's part in the decoding of one stream. */
export interface FamilyDecoder {
  framer: Framer;
  /** For input that is a whole message and no piece of the byte stream; undefined for any other. */
  readMessages?(input: unknown): MeterRecord[] | undefined;
  /** Whether the latest input, which is in no form of bytes, may be the first piece of such a message. */
  mayOpenMessage?(input: unknown): boolean;
}

export interface UsualSerial {
  baudRate: number;
  /** 7E1 is given as `none`: it has as many bits as 8N1, and the reader checks the parity itself. */
  parity: 'none' | 'even';
  /** The meter sends without a pause, so there is no need to wait for it. */
  isContinuous?: boolean;
}

export interface Family {
  node: ParserNode;
  /** The formats of its records, each with its name in a status. */
  formats: Partial<Record<Format, string>>;
  /** The format of a record for bytes that cannot be read. */
  fallbackFormat: Format;
  /** What the search on a port tries first. */
  serial: readonly UsualSerial[];
  /** Present if its telegrams are 7-bit text. */
  text?: {
    firstByte: number;
    /** Puts back the control characters that a telegram loses when it is pasted. */
    restorePaste(paste: string): string;
  };
  /** Whether a sample of a stream holds part of one of its telegrams. */
  recognises(sample: Buffer): boolean;
  /** What another node says of such a sample. */
  wrongNode: Finding;
  /** A better reason than `no-telegram` for a sample that fits none of its frames. */
  explainNoise?(sample: Buffer): Finding | undefined;
  /** The reasons that only an undamaged telegram can get, and which so show that the port is set right. */
  intactReasons: readonly string[];
  traits(record: MeterRecord): RecordTraits;
  /** Whether a reading is the count of that sub-meter. */
  isCountOf?(subMeter: SubMeter, reading: Reading): boolean;
  /** Runs once for a node, and throws if a setting is bad. The result runs once for each stream. */
  prepare(settings: DecoderSettings): (stream: Stream) => FamilyDecoder;
}

/** The bytes as hex with a space before each, so that a pattern cannot match half a byte off. */
export const spacedHex = (sample: Buffer): string => sample.toString('hex').replace(/../g, ' $&');
