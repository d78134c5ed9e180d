import { SetupError } from '../../core/findings';

/** The device works, but has no such function or register. */
export class NotSupported extends SetupError {}

const LAST_OF_NOT_SUPPORTED = 3;
const busy = (unit: number): [string, string] => ['meter-busy', `Unit ${unit} is busy. Try again later.`];

const EXCEPTIONS: Partial<Record<number, (unit: number) => [code: string, message: string]>> = {
  4: (unit) => [
    'modbus-exception',
    `Unit ${unit} reports a device failure (exception 4). Try again; if it stays, have the meter checked.`,
  ],
  5: busy,
  6: busy,
  10: (unit) => [
    'modbus-exception',
    `The gateway has no path to unit ${unit} (exception 10). Check its routing, or whether it is overloaded.`,
  ],
  11: (unit) => ['timeout', `The gateway got no reply from unit ${unit}. Check unit id and wiring.`],
};

/** From the error that modbus-serial gives for an exception reply. */
export function describeRefusal(error: unknown, unit: number): SetupError {
  const { message = 'no reason given', modbusCode = Infinity } = error as { message?: string; modbusCode?: number };
  const known = EXCEPTIONS[modbusCode];
  if (known) return new SetupError(...known(unit));
  const Refusal = modbusCode <= LAST_OF_NOT_SUPPORTED ? NotSupported : SetupError;
  return new Refusal('modbus-exception', `Unit ${unit} refused a request: ${message}.`);
}
