// OCPP 1.5 to 2.1. Python backends log the names in snake_case, and so do tables.
import { scalarText } from '../../../core/json';
import { comparableMeterId } from '../../../core/meter-id';
import { isArray, isBlank, isObject } from '../../../core/objects';
import { isPublicKey } from '../../../crypto/key-forms';
import { readFigure, type Figure } from '../invoice';
import { signed, withHints, type Place, type Registers } from '../part';
import type { Fields, Protocol } from './protocol';

export const CALL = 2;
export const CALL_RESULT = 3;
const SIGNED_MEMBERS = new Set([
  'signedMeterData',
  'signed_meter_data',
  'meterValueSignature',
  'meter_value_signature',
]);

function transactionIdOf(object: Fields): string | null {
  const info = object.transactionInfo ?? object.transaction_info;
  const holder = isObject(info) ? info : object;
  return scalarText(holder.transactionId ?? holder.transaction_id);
}

function registersUnder(id: string, known: Map<string, Registers>): Registers {
  const registers = known.get(id) ?? {};
  known.set(id, registers);
  return registers;
}

function registersOf(transactionId: string, { conversation }: Place): Registers {
  return registersUnder(transactionId, (conversation.byTransaction ??= new Map<string, Registers>()));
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
export function noteFrame(frame: readonly unknown[], place: Place): void {
  const [type, messageId, action] = frame;
  const payload = frame.at(-1);
  if (typeof messageId !== 'string' || !isObject(payload)) return;
  const asked = (place.conversation.byMessage ??= new Map<string, Registers>());
  if (type === CALL && action === 'StartTransaction')
    note(registersUnder(messageId, asked), 'meterStart', readMeterStart(payload));
  const transactionId = type === CALL_RESULT ? transactionIdOf(payload) : null;
  if (transactionId === null) return;
  note(registersOf(transactionId, place), 'meterStart', asked.get(messageId)?.meterStart);
  asked.delete(messageId);
}

function withRegisters(object: Fields, transactionId: string | null, place: Place): Place {
  const start = readMeterStart(object);
  const stop = readFigure(object.meterStop ?? object.meter_stop, 'Wh');
  // A backend's own row may state both registers, around the message that it stored.
  const isOuter = (place.hints?.transactionId ?? transactionId) === transactionId || transactionId === null;
  const own = start !== undefined && stop !== undefined ? {} : undefined;
  const registers =
    own ??
    (isOuter ? place.registers : undefined) ??
    (transactionId === null ? undefined : registersOf(transactionId, place));
  if (!registers) return place;
  note(registers, 'meterStart', start);
  note(registers, 'meterStop', stop);
  return registers === place.registers ? place : { ...place, registers };
}

/** The answer to GetConfiguration, or in OCPP 2 to GetVariables, or a NotifyReport. A setting names no meter. */
function noteConfiguredKeys(setting: Fields, { notes }: Place): void {
  const name = isObject(setting.variable) ? setting.variable.name : setting.key;
  if (typeof name !== 'string' || !/pub(?:lic)?[\W_]?key/i.test(name.slice(0, 100))) return;
  const attributes = setting.variableAttribute ?? setting.variable_attribute;
  const { value, attributeValue, attribute_value } =
    isArray(attributes) && isObject(attributes[0]) ? attributes[0] : setting;
  const text = scalarText(value ?? attributeValue ?? attribute_value) ?? '';
  // A station with several meters lists their keys.
  for (const key of isPublicKey(text) ? [text] : text.split(/[,;]/, 16).filter(isPublicKey)) notes.addStrayKey(key);
}

export const ocpp: Protocol = {
  describe(object, around) {
    noteConfiguredKeys(object, around);
    const transactionId = transactionIdOf(object);
    const key = object.publicKey ?? object.public_key;
    let place = withRegisters(object, transactionId, around);
    if (transactionId !== null) place = withHints(place, { transactionId });
    if (typeof object.context === 'string') place = withHints(place, { context: object.context });
    if (isBlank(key)) return place;
    // The DataTransfer setMeterConfiguration.
    if (typeof object.meterSerial === 'string')
      (place.notes.announcedKeys ??= new Map()).set(comparableMeterId(object.meterSerial), key);
    return { ...place, key };
  },
  open(name, object, place) {
    // The key of a transaction or of a named meter is no stray key, which any record might use.
    const isKey = name === 'publicKey' || name === 'public_key';
    if (isKey && (place.hints?.transactionId !== undefined || 'meterSerial' in object)) return [];
    const isSigned = SIGNED_MEMBERS.has(name) || (name === 'value' && object.format === 'SignedData');
    return isSigned ? [signed(object[name], place)] : undefined;
  },
};
