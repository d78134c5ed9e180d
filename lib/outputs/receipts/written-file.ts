import type { Finding } from '../../core/findings';

/** A file for another program. */
export interface WrittenFile {
  content: string;
  /** Where that program will refuse or misjudge it. */
  warnings: Finding[];
}
