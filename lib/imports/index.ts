// Reads what another program has written: day-ahead prices, or a meter's history. Nothing is stored here.
import { asBinary } from '../core/bytes';
import type { Calendar } from '../core/calendar';
import { DataError } from '../core/findings';
import { enforceLimit } from '../core/limits';
import { isArray, isObject } from '../core/objects';
import { textHead, toText } from '../core/text';
import { Turns } from '../core/turns';
import { emptyFile, unknownFile } from './errors';
import { readHistoryJson, readHistoryText, type HistoryOptions, type ImportedHistory } from './history';
import { parseLargeJson } from './json';
import { readPrices, type ImportedPrices } from './prices';
import { parseMarketDocument } from './prices/xml';
import { parseImportSettings } from './settings';
import type { Steps } from './steps';

export type Import = ImportedPrices | ImportedHistory;

export interface ImportOptions {
  signal?: AbortSignal;
  onProgress?: (done: number, total: number) => void;
}

/** How files begin that people take for their export. */
const OTHER_FILES: [RegExp, string][] = [
  [/^PK\p{Cc}{2}/u, 'This is a workbook or a ZIP archive. Save the table in it as CSV.'],
  [/^(?:ÐÏ|\ufffd{2})\p{Cc}/u, 'This is an Excel workbook. Save it as CSV.'],
  [/^%PDF/, 'This is a PDF. Download the values as CSV.'],
  [/^\s*<(?:!doctype html|html)/i, 'This is a web page. Check the address, and whether the service asks for a login.'],
];

function* readObject(document: unknown, options: HistoryOptions): Steps<Import | undefined> {
  return (yield* readPrices(document, options.settings)) ?? (yield* readHistoryJson(document, options));
}

function* readDocument(document: unknown, options: HistoryOptions): Steps<Import | undefined> {
  const text =
    typeof document === 'string' ? document : isArray(document) && document.length === 0 ? '' : asBinary(document);
  if (text === null) {
    if (isObject(document) || isArray(document)) return yield* readObject(document, options);
    throw new DataError('bad-input', 'Expected a file as a Buffer or as text, or a parsed document of prices.');
  }
  enforceLimit('documentBytes', text.length);
  const head = textHead(text);
  if (head.trim() === '' && text.length < 1000) throw emptyFile('The file is empty.');
  const advice = OTHER_FILES.find(([pattern]) => pattern.test(head))?.[1];
  if (advice) throw unknownFile(advice);
  if (/^\s*(?:\{|\[\s*[{[\]])/.test(head)) return yield* readObject(yield* parseLargeJson(toText(text)), options);
  if (/^\s*<[?!a-z]/i.test(head)) return yield* readPrices(yield* parseMarketDocument(text), options.settings);
  return yield* readHistoryText(text, options);
}

/** `calendar` is for local times. A file that cannot be read with certainty gives a `DataError`. */
export async function readImport(
  document: unknown,
  given: Record<string, unknown>,
  calendar: Calendar,
  { signal, onProgress }: ImportOptions = {},
): Promise<Import> {
  const settings = parseImportSettings(given);
  const work = readDocument(document, { settings, calendar, onProgress: (share) => onProgress?.(share, 1) });
  const turns = new Turns(signal);
  let step = work.next();
  for (; !step.done; step = work.next()) if (turns.isDue) await turns.pass();
  if (step.value) return step.value;
  throw unknownFile(
    'This is neither a known document of prices, nor a table with a column of dates such as 2026-01-31 and a column of numbers.',
  );
}
