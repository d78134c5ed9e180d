// OCPP 1.5 to 2.1. Python backends log the names in snake_case, and so do tables.
import { scalarText } from '../../../core/json';
import { comparableMeterId } from '../../../core/meter-id';
import { isArray, isBlank, isObject } from '../../../core/objects';
import { isPublicKey } from '../../../crypto/key-forms';
import { readFigure, type Figure } from '../invoice';
import { signedField, withHints, type Wrapping, type Registers } from '../part';
import type { Fields, Protocol } from './protocol';

export const CALL = 2;
export const CALL_RESULT = 3;
const SIGNED_MEMBERS = new Set([
  'signedMeterData',
  'signed_meter_data',
  'meterValueSignature',
  'meter_value_signature',
]);

function readTransactionId(object: Fields): string | null {
  const info = object.transactionInfo ?? object.transaction_info;
  const holder = isObject(info) ? info : object;
  return scalarText(holder.transactionId ?? holder.transaction_id);
}

function findOrAdd(id: string, known: Map<string, Registers>): Registers {
  const registers = known.get(id) ?? {};
  known.set(id, registers);
  return registers;
}

function findRegisters(transactionId: string, { ocppState }: Wrapping): Registers {
  return findOrAdd(transactionId, (ocppState.byTransaction ??= new Map<string, Registers>()));
}

/** Stations reuse ids, and a claim that may be another charge's is worse than none. */
function note(registers: Registers, name: keyof Registers, figure: Figure | null | undefined): void {
  const known = registers[name];
  if (figure === undefined || known === null) return;
  // A figure that cannot be read is reported, whatever else is said.
  if (known && 'problem' in known) return;
  const agrees = !known || (figure !== null && ('problem' in figure || figure.wh === known.wh));
  registers[name] = agrees ? figure : null;
}

const readMeterStart = (object: Fields): Figure | undefined =>
  readFigure(object.meterStart ?? object.meter_start, 'Wh');

/** StartTransaction has `meterStart`, but only its answer has the transaction's id. */
export function noteFrame(frame: readonly unknown[], wrapping: Wrapping): void {
  const [type, messageId, action] = frame;
  const payload = frame.at(-1);
  if (typeof messageId !== 'string' || !isObject(payload)) return;
  const asked = (wrapping.ocppState.byMessage ??= new Map<string, Registers>());
  if (type === CALL && action === 'StartTransaction')
    note(findOrAdd(messageId, asked), 'meterStart', readMeterStart(payload));
  const transactionId = type === CALL_RESULT ? readTransactionId(payload) : null;
  if (transactionId === null) return;
  note(findRegisters(transactionId, wrapping), 'meterStart', asked.get(messageId)?.meterStart);
  asked.delete(messageId);
}

/** Those that an outer level has begun to fill, else those of the transaction. */
function findSharedRegisters(transactionId: string | null, wrapping: Wrapping): Registers | undefined {
  if (transactionId === null) return wrapping.registers;
  const isSameTransaction = (wrapping.hints?.transactionId ?? transactionId) === transactionId;
  return (isSameTransaction ? wrapping.registers : undefined) ?? findRegisters(transactionId, wrapping);
}

function withRegisters(object: Fields, transactionId: string | null, wrapping: Wrapping): Wrapping {
  const start = readMeterStart(object);
  const stop = readFigure(object.meterStop ?? object.meter_stop, 'Wh');
  // A backend's own row may state both registers, around the message that it stored.
  const shared = start && stop ? undefined : findSharedRegisters(transactionId, wrapping);
  const registers = shared ?? ((start ?? stop) && {});
  if (!registers) return wrapping;
  note(registers, 'meterStart', start);
  note(registers, 'meterStop', stop);
  return registers === wrapping.registers ? wrapping : { ...wrapping, registers };
}

/** The answer to GetConfiguration, or in OCPP 2 to GetVariables, or a NotifyReport. A setting names no meter. */
function noteConfiguredKeys(setting: Fields, { state }: Wrapping): void {
  const name = isObject(setting.variable) ? setting.variable.name : setting.key;
  if (typeof name !== 'string' || !/pub(?:lic)?[\W_]?key/i.test(name.slice(0, 100))) return;
  const attributes = setting.variableAttribute ?? setting.variable_attribute;
  const { value, attributeValue, attribute_value } =
    isArray(attributes) && isObject(attributes[0]) ? attributes[0] : setting;
  const text = scalarText(value ?? attributeValue ?? attribute_value) ?? '';
  // A station with several meters lists their keys.
  for (const key of isPublicKey(text) ? [text] : text.split(/[,;]/, 16).filter(isPublicKey)) state.addStrayKey(key);
}

export const ocpp: Protocol = {
  describe(object, around) {
    noteConfiguredKeys(object, around);
    const transactionId = readTransactionId(object);
    const key = object.publicKey ?? object.public_key;
    let wrapping = withRegisters(object, transactionId, around);
    if (transactionId !== null) wrapping = withHints(wrapping, { transactionId });
    if (typeof object.context === 'string') wrapping = withHints(wrapping, { context: object.context });
    if (isBlank(key)) return wrapping;
    // The DataTransfer setMeterConfiguration.
    if (typeof object.meterSerial === 'string')
      (wrapping.state.announcedKeys ??= new Map()).set(comparableMeterId(object.meterSerial), key);
    return { ...wrapping, key };
  },
  open(name, object, wrapping) {
    // The key of a transaction or of a named meter is no stray key, which any record might use.
    const isKey = name === 'publicKey' || name === 'public_key';
    if (isKey && (wrapping.hints?.transactionId !== undefined || 'meterSerial' in object)) return [];
    const isSigned = SIGNED_MEMBERS.has(name) || (name === 'value' && object.format === 'SignedData');
    return isSigned ? [signedField(object[name], wrapping)] : undefined;
  },
};
