import { hash } from 'node:crypto';
import type { Finding } from './findings';
import { isArray, isObject } from './objects';
import type { Proof } from './proof';

export type Format =
  | 'bsm'
  | 'sml'
  | 'dlms'
  | 'oms'
  | 'dsmr'
  | 'iec'
  | 'tic'
  | 'plain'
  | 'ocmf'
  | 'alfen'
  | 'edl40'
  | 'isa-edl40'
  | 'mennekes'
  | 'sml-signature-only'
  | 'pcdf'
  | 'unknown';

export type SignatureStatus = 'valid' | 'invalid' | 'no-key' | 'malformed' | 'unsupported' | 'unchecked';
export type KeySource = 'pinned' | 'first-use' | 'message' | 'record';

/** Cryptography alone, whatever the billing rules say. */
export interface Signature {
  status: SignatureStatus;
  algorithm?: string;
  /** SPKI DER as hex. */
  publicKey?: string;
  keySource?: KeySource;
}

export interface Reading {
  obis: string | null;
  /** As in `values`. */
  name: string | null;
  /** Decimal text that never passed through a float. */
  exact: string;
  /** The same, for charts. */
  value: number;
  /** As the meter states it. */
  unit: string | null;
  time?: string;
  /** The format's own name for it, where that has no OBIS codes. */
  label?: string;
}

/** What one wrapper claims of a charge. */
export interface Invoice {
  /** The energy that the wrapper claims for the whole charge, and how far its digits let that be off. Both exact. */
  invoicedWh?: string;
  invoiceToleranceWh?: string;
  /** A sentence on why the wrapper's claim of energy could not be read, or is ambiguous. */
  invoiceProblem?: string;
  /** The wrapper reverses an earlier invoice. */
  isCredit?: true;
  /** The id of a charge detail record, by which a credit note can name it. */
  invoiceId?: string;
  /** The id that this credit note names. */
  creditFor?: string;
}

/** What the wrapper around a record says of it. None of it is signed. */
export interface Hints extends Invoice {
  transactionId?: string;
  context?: string;
  /** The claims of the other wrappers in which the same record came. */
  otherInvoices?: Invoice[];
}

export type Medium = 'electricity' | 'gas' | 'water' | 'heat' | 'cooling' | 'other';

/** A gas, water or heat meter that reports through another meter's telegram. */
export interface SubMeter {
  meterId: string | null;
  medium: Medium;
  time: string | null;
  values: Record<string, number>;
}

export interface MeterRecord<Details extends object = object> {
  /** Hex SHA-256 of the signed content, else of the telegram. */
  id: string;
  format: Format;
  meterId: string | null;
  /** Absent means electricity. */
  medium?: Medium;
  /** From a stream node: `msg.topic`, else the port or address. */
  source?: string;
  /** The meter's clock, ISO 8601; an offset only if the meter or the user gave one. */
  time: string | null;
  /** Our clock, UTC. */
  receivedAt: string;
  proof: Proof;
  signature?: Signature;
  /** Every number, in wire order. */
  readings: Reading[];
  /** The well-known numbers by name, in Wh, varh, W, VA, var, V, A, Hz and m³. Empty unless the record is fit to use. */
  values: Record<string, number>;
  /** The names in `values` that were added up from tariffs or phases. */
  derived?: string[];
  subMeters?: SubMeter[];
  warnings: Finding[];
  /** Present exactly when the record is rejected. */
  reason?: Finding;
  hints?: Hints;
  details: Details;
  /** The evidence, as text or hex. */
  raw: string;
}

export function sha256Hex(content: string | Uint8Array): string {
  return hash('sha256', content, 'hex');
}

const MILLISECONDS = Array.from({ length: 1000 }, (_, count) => `${String(count).padStart(3, '0')}Z`);
let stampedSecond = NaN;
let stamp = '';

/** Formatting a date costs as much as decoding several readings, so each second is formatted once. */
function nowIso(): string {
  const now = Date.now();
  const second = now - (now % 1000);
  if (second !== stampedSecond) {
    stampedSecond = second;
    stamp = new Date(second).toISOString().slice(0, -4);
  }
  return stamp + (MILLISECONDS[now - second] ?? '');
}

type RecordFields<Details extends object> = Pick<MeterRecord<Details>, 'id' | 'format' | 'details' | 'raw'> &
  Partial<Pick<MeterRecord, 'meterId' | 'time' | 'proof' | 'readings' | 'values' | 'warnings'>>;

export function createRecord<Details extends object>(fields: RecordFields<Details>): MeterRecord<Details> {
  return {
    id: fields.id,
    format: fields.format,
    meterId: fields.meterId ?? null,
    time: fields.time ?? null,
    receivedAt: nowIso(),
    proof: fields.proof ?? 'none',
    readings: fields.readings ?? [],
    values: fields.values ?? {},
    warnings: fields.warnings ?? [],
    details: fields.details,
    raw: fields.raw,
  };
}

/** Marks the record, in place, as not fit to use. The first reason stands. */
export function reject<Rejected extends MeterRecord>(record: Rejected, reason: Finding): Rejected {
  record.values = {};
  for (const subMeter of record.subMeters ?? []) subMeter.values = {};
  record.reason ??= { code: reason.code, message: reason.message };
  return record;
}

const KEPT_EVIDENCE = 64 * 1024;

/** The record for data that could not be read at all. Only the start of oversized evidence is kept. */
export function unreadableRecord(format: Format, evidence: string | Buffer, reason: Finding): MeterRecord {
  const kept = typeof evidence === 'string' ? evidence.slice(0, KEPT_EVIDENCE) : evidence.subarray(0, KEPT_EVIDENCE);
  const raw = typeof kept === 'string' ? kept : kept.toString('hex');
  return reject(createRecord({ id: sha256Hex(kept), format, details: {}, raw }), reason);
}

/** Likewise where a signed record was expected. */
export function malformedRecord(
  format: Format,
  evidence: string | Buffer,
  reason: Finding,
  status: SignatureStatus = 'malformed',
): MeterRecord {
  const record = unreadableRecord(format, evidence, reason);
  record.signature = { status };
  return record;
}

/** A record that came back from a flow or a database. Nothing in it is trusted until `raw` is read again. */
export type HandedRecord = Record<string, unknown> & { format: string; raw: string };

export function isHandedRecord(input: unknown): input is HandedRecord {
  return isObject(input) && typeof input.raw === 'string' && typeof input.format === 'string';
}

export function readHandedKey(record: HandedRecord): unknown {
  return isObject(record.signature) ? record.signature.publicKey : undefined;
}

function isExact(value: unknown): value is string {
  return typeof value === 'string' && /^-?(?:0|[1-9]\d{0,150})(?:\.\d{1,150})?$/.test(value);
}

function readInvoice(fields: Record<string, unknown>): Invoice {
  const { invoicedWh, invoiceToleranceWh, invoiceProblem, isCredit, invoiceId, creditFor } = fields;
  return {
    ...(isExact(invoicedWh) && { invoicedWh }),
    ...(isExact(invoiceToleranceWh) && { invoiceToleranceWh }),
    ...(typeof invoiceProblem === 'string' && { invoiceProblem: invoiceProblem.slice(0, 500) }),
    ...(isCredit === true && { isCredit }),
    ...(typeof invoiceId === 'string' && { invoiceId }),
    ...(typeof creditFor === 'string' && { creditFor }),
  };
}

const MOST_OTHER_INVOICES = 100;

export function readHandedHints({ hints }: HandedRecord): Hints | undefined {
  if (!isObject(hints)) return undefined;
  const { transactionId, context, otherInvoices } = hints;
  return {
    ...(typeof transactionId === 'string' && { transactionId }),
    ...(typeof context === 'string' && { context }),
    ...readInvoice(hints),
    ...(isArray(otherInvoices) && {
      otherInvoices: otherInvoices.filter(isObject).slice(0, MOST_OTHER_INVOICES).map(readInvoice),
    }),
  };
}
