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
}

/** All that is known of one signed format: how it is read, billed and written. */
export interface ReceiptFormat {
  format: Format;
  /** The Transparenzsoftware's name for it. */
  label: string;
  /** How much longer than the record its text is, for the size limit. */
  textPerByte?: number;
  /** By the trimmed text alone. */
  recognises(text: string): boolean;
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
export function signedData(label: string, encoding: Written['encoding']): (record: { raw: string }) => Written {
  return ({ raw }) => ({ element: 'signedData', label, encoding, text: raw });
}
