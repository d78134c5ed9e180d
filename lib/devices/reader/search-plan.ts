// What is tried on a port, likeliest first.
import { FAMILIES } from '../../meters/families';
import type { SerialSettings } from '../port';
import type { Asking } from './readout';
import type { ReaderSettings } from './settings';

/** One way to get telegrams. It is plain JSON, and is remembered once it has worked. */
export interface Method {
  serial: SerialSettings;
  /** With neither, the meter sends by itself. */
  asking?: Asking;
  address?: number;
  isRadio?: boolean;
}

export interface Attempt {
  method: Method;
  /** How long to listen for a meter that sends by itself. */
  listenMs: number;
}

// 7E1 has as many bits as 8N1, and the text decoder checks its parity itself.
const plain = (baudRate: number): SerialSettings => ({ baudRate, parity: 'none' });
const even = (baudRate: number): SerialSettings => ({ baudRate, parity: 'even' });
const SIGN_ON: SerialSettings = { baudRate: 300, parity: 'even', dataBits: 7 };
const RADIO_STICK = plain(57_600);

/** Most meters send every ten seconds or faster. AMIS and the Czech meters send once a minute, and radio meters rarely. */
const USUAL_MS = 10_200;
/** Bytes that keep coming are listened to for longer, so this is enough for a meter that never pauses. */
const CONTINUOUS_MS = 1500;
const MINUTELY_MS = 60_500;
const RADIO_MS = 150_000;

const listening = (serial: SerialSettings, listenMs = USUAL_MS): Attempt => ({ method: { serial }, listenMs });

/** The settings that the families declare, each once. */
function listenForFamilies(): Attempt[] {
  const declared = FAMILIES.flatMap(({ serial }) => serial);
  const distinct = new Map(declared.map((serial) => [`${serial.baudRate} ${serial.parity}`, serial]));
  return [...distinct.values()].map(({ baudRate, parity, isContinuous }) =>
    listening({ baudRate, parity }, isContinuous ? CONTINUOUS_MS : USUAL_MS),
  );
}

function* askings(serial: SerialSettings, isFast: boolean): Generator<Attempt, void> {
  for (const waking of ['none', 'battery', 'ultraheat'] as const)
    yield { method: { serial, asking: { waking, isFast } }, listenMs: 0 };
}

/** The time in which a method that has worked before must work again. */
export const secondChance = (method: Method): Attempt => ({
  method,
  listenMs: method.isRadio ? 4 * RADIO_MS : MINUTELY_MS,
});

/** One round of the search. `isSilent` tells whether all attempts so far have heard next to nothing. */
export function* planRound(
  { place, fixed, mayAsk, address }: ReaderSettings,
  isSilent: () => boolean,
): Generator<Attempt, void> {
  const only = 'host' in place ? SIGN_ON : fixed;
  if (address !== undefined) {
    for (const serial of only ? [only] : [2400, 9600, 300].map(even))
      yield { method: { serial, address }, listenMs: 0 };
  } else if (only) {
    const isForAsking = fixed?.baudRate === SIGN_ON.baudRate;
    if (!isForAsking) yield listening(only);
    // Behind a TCP address, the speed cannot follow the meter's.
    if (mayAsk && (isForAsking || isSilent())) yield* askings(only, fixed !== undefined);
    yield listening(only, 2 * MINUTELY_MS);
  } else {
    if ('path' in place && /im871/i.test(place.path)) yield listening(RADIO_STICK, RADIO_MS);
    yield* listenForFamilies();
    yield* mayAsk && isSilent() ? askings(SIGN_ON, true) : [listening(RADIO_STICK)];
    yield* [listening(plain(9600), MINUTELY_MS), listening(even(9600), MINUTELY_MS)];
    yield* [19_200, 38_400, 4800, 1200].map((speed) => listening(plain(speed)));
    yield listening(RADIO_STICK, RADIO_MS);
  }
}

/** Whether the present settings allow a remembered method. */
export function isAllowed(
  { serial, asking, address }: Method,
  { fixed, mayAsk, address: wanted }: ReaderSettings,
): boolean {
  const isSame =
    !fixed ||
    (fixed.baudRate === serial.baudRate &&
      fixed.parity === serial.parity &&
      (fixed.dataBits ?? 8) === (serial.dataBits ?? 8));
  return isSame && address === wanted && (mayAsk || !asking);
}
