import type { Finding } from '../../core/findings';
import type { Format, MeterRecord } from '../../core/record';
import type { Parsed } from '../../trust/claim';
import type { VerifyOptions } from '../../trust/key-choice';
import type { Facts } from '../facts';

/** A record as it stands in a container. */
export interface Written {
  element: 'signedData' | 'encodedData';
  label: string;
  encoding: 'plain' | 'hex';
  text: string;
  keyForm: KeyForm;
  /** Why the Transparenzsoftware will refuse or misjudge it, each as a sentence. */
  objections?: readonly string[];
}

/** The one form in which the Transparenzsoftware takes a format's key: SPKI, `04 X Y`, `X Y`, or the compressed point. */
export type KeyForm = 'spki' | 'point' | 'coordinates' | 'compressed';

/** All that is known of one signed format: how it is read, billed and written. */
export interface ReceiptFormat {
  format: Format;
  /** The Transparenzsoftware's name for it. */
  label: string;
  /** How much longer than the record its text is, for the size limit. */
  textPerByte?: number;
  /** By the trimmed text alone. */
  recognises(text: string): boolean;
  /** For a record that can stand among other text. */
  inText?: {
    /** How it begins, also with a damaged header. */
    opening: RegExp;
    /** A sticky pattern for one that lacks nothing. */
    whole?: RegExp;
    /** Where it ends, whole or not. */
    findEnd(text: string, start: number): number;
  };
  /** Puts together a record whose payload and signature came apart; undefined if these are not such a pair. */
  join?(payload: string, signature: Buffer): string | undefined;
  /** Throws a `DataError` if there is nothing to verify. `key` is the one that stood beside the text. */
  parse(text: string, options: VerifyOptions, key: unknown): Parsed;
  /** Undefined for a record that could not be read. */
  facts(record: MeterRecord): Facts | undefined;
  /** Or why a container cannot carry this record. */
  write(record: MeterRecord): Written | Finding;
}

/** `detail` is one that every readable record of the format has. */
export function factsIfRead(detail: string, read: (record: MeterRecord) => Facts): ReceiptFormat['facts'] {
  return (record) => (detail in record.details ? read(record) : undefined);
}

/** For a format whose evidence goes into the container as it is. */
export function signedData(label: string, keyForm: KeyForm): (record: { raw: string }) => Written {
  // Hex text is "plain" too, or Chargy refuses the file.
  return ({ raw }) => ({ element: 'signedData', label, encoding: 'plain', text: raw, keyForm });
}

/** Where the sticky `pattern` ends if it matches at `start`. */
export function endOfMatch(pattern: RegExp, text: string, start: number): number | undefined {
  pattern.lastIndex = start;
  return pattern.test(text) ? pattern.lastIndex : undefined;
}

/** Where the global `pattern` is next found from `from` on, or the end of the text. */
export function nextMatch(pattern: RegExp, text: string, from: number): number {
  pattern.lastIndex = from;
  return pattern.exec(text)?.index ?? text.length;
}
