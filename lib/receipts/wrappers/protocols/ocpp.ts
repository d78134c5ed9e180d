// OCPP 1.5 to 2.1. Python backends log the names in snake_case, and so do tables.
import { scalarText } from '../../../core/json';
import { comparableMeterId } from '../../../core/meter-id';
import { isBlank, isObject } from '../../../core/objects';
import { signed, withHints, type Place, type Registers } from '../part';
import { decimalOf, type Fields, type Protocol } from './protocol';

const [CALL, CALL_RESULT] = [2, 3];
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
function note(registers: Registers, name: keyof Registers, wh: string | null | undefined): void {
  if (wh !== undefined) registers[name] = registers[name] === undefined || registers[name] === wh ? wh : null;
}

const meterStartOf = (object: Fields): string | undefined => decimalOf(object.meterStart ?? object.meter_start);

/** StartTransaction has `meterStart`, but only its answer has the transaction's id. */
export function noteFrame(frame: readonly unknown[], place: Place): void {
  const [[type, messageId, action], payload] = [frame, frame.at(-1)];
  if (typeof messageId !== 'string' || !isObject(payload)) return;
  const asked = (place.conversation.byMessage ??= new Map<string, Registers>());
  if (type === CALL && action === 'StartTransaction')
    note(registersUnder(messageId, asked), 'meterStart', meterStartOf(payload));
  const transactionId = type === CALL_RESULT ? transactionIdOf(payload) : null;
  if (transactionId === null) return;
  note(registersOf(transactionId, place), 'meterStart', asked.get(messageId)?.meterStart);
  asked.delete(messageId);
}

function withRegisters(object: Fields, transactionId: string | null, place: Place): Place {
  const [start, stop] = [meterStartOf(object), decimalOf(object.meterStop ?? object.meter_stop)];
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

export const ocpp: Protocol = {
  describe(object, around) {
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
    const isSigned = SIGNED_MEMBERS.has(name) || (name === 'value' && object.format === 'SignedData');
    return isSigned ? [signed(object[name], place)] : undefined;
  },
};
