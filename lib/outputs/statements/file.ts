// A statement as a file: its page, its CSV, or a ZIP of both with each charge's receipt.
import { createRequire } from 'node:module';
import type * as Fflate from 'fflate';
import { sha256Hex } from '../../core/record';
import type { Receipt } from '../../store/charges/statements';
import type { Language } from '../wording';
import { writeCsv } from './csv';
import { writePage } from './page';
import type { Statement } from './statement';

export type FileForm = 'html' | 'csv' | 'zip';

export interface StatementFile {
  filename: string;
  /** The media type. */
  type: string;
  content: string | Buffer;
}

const TYPES = { html: 'text/html', csv: 'text/csv', zip: 'application/zip' };

/** Safe on any file system. The number, or a draft's hash, tells apart names that differ only in what is dropped. */
export function nameFile({ month, user, meterId, number }: Statement, extension: string): string {
  const name = [user, meterId]
    .join(' ')
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replaceAll('ß', 'ss')
    .match(/[A-Za-z0-9]+/g)
    ?.join('-')
    .slice(0, 60);
  const end = number === null ? `draft-${sha256Hex(JSON.stringify([user, meterId])).slice(0, 8)}` : `no-${number}`;
  return `${['statement', month, name, end].filter(Boolean).join('-')}.${extension}`;
}

/** The same statement always gives the same bytes. */
function writeZip(statement: Statement, receipts: readonly Receipt[], language: Language): Buffer {
  const { zipSync } = createRequire(__filename)('fflate') as typeof Fflate;
  const files: Fflate.Zippable = {
    [nameFile(statement, 'html')]: Buffer.from(writePage(statement, language)),
    [nameFile(statement, 'csv')]: Buffer.from(writeCsv(statement, language)),
  };
  for (const { name, content } of receipts.toSorted((left, right) => (left.name < right.name ? -1 : 1)))
    files[`receipts/${name}`] = Buffer.from(content);
  // A ZIP has local times, and none before 1980.
  const day = (statement.issuedAt ?? statement.to).slice(0, 10);
  return Buffer.from(zipSync(files, { mtime: `${day > '1980' && day < '2099' ? day : '1980-01-02'}T12:00` }));
}

export function writeFile(
  { statement, receipts }: { statement: Statement; receipts: readonly Receipt[] },
  form: FileForm,
  language: Language,
): StatementFile {
  const write = { html: writePage, csv: writeCsv, zip: () => writeZip(statement, receipts, language) }[form];
  return { filename: nameFile(statement, form), type: TYPES[form], content: write(statement, language) };
}
