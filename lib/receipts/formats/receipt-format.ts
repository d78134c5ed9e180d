import type { Format } from '../../core/record';
import type { Parsed } from '../../trust/claim';
import type { VerifyOptions } from '../../trust/key-choice';

/** One signed format that a container can carry. */
export interface ReceiptFormat {
  format: Format;
  /** The Transparenzsoftware's name for it. */
  label: string;
  /** By the trimmed text alone. */
  recognises(text: string): boolean;
  /** Throws a `DataError` if there is nothing to verify. `key` is the one that stood beside the text. */
  parse(text: string, options: VerifyOptions, key: unknown): Parsed;
}
