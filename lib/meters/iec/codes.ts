// The codes of data sets: A-B:C.D.E*F, of which a meter may leave out A-B:, .E and *F.
import { BoundedMap } from '../../core/bounded-map';
import { findMeaning, intern, type ValueName } from '../../core/obis';
import { findValueName } from '../../core/readings';

export interface Code {
  /** In full and in decimal; as written if it fits no rule. */
  obis: string;
  /** Its number is a quantity even without a unit. Any other digits are an id, a date or a status in hex. */
  isQuantity: boolean;
  name: ValueName | null;
  /** It goes into `values`, by its name or as one direction. */
  isWellKnown: boolean;
  /** It may be ASCII written as hex. */
  isHexText: boolean;
}

const WRITTEN = /^(?:(\d{1,3})-(\d{1,3}):)?(\d{1,3}|[CFLP])\.(\d{1,3}|[CFLP])(?:\.(\d{1,3}))?(?:[*&.](\d{1,3}))?$/;
const LETTERS: Partial<Record<string, number>> = { C: 96, F: 97, L: 98, P: 99 };
/** Electricity's measurements; then limit, breaker, valve, failure counters and tariff. */
const QUANTITY = /^1-\d+:(?:[1-9]|[1-8]\d)\.|^0-\d+:(?:17\.0\.0|96\.3\.10|24\.[24]\.\d+|96\.7\.(?:9|21)|96\.14\.0)\*/;
const HEX_TEXT = /^0-\d+:(?:42\.0\.0|96\.1\.\d+|96\.13\.\d+)\*/;
const LONGEST_KEPT = 32;

function asWritten(written: string): Code {
  return { obis: written, name: null, isQuantity: false, isWellKnown: false, isHexText: false };
}

function interpret(text: string, isHeatMeter: boolean): Code {
  // Before the code may stand a line that is no data set. The copy lets go of the telegram around it.
  const written = Buffer.from(text.trimEnd().split(/\s/).at(-1) ?? '', 'latin1').toString('latin1');
  const [, medium, channel = '0', c, d = '', e = '0', period = '255'] = WRITTEN.exec(written) ?? [];
  if (c === undefined || (isHeatMeter && medium === undefined)) return asWritten(written);
  const group = LETTERS[c] ?? Number(c);
  const processing = LETTERS[d] ?? Number(d);
  const a = Number(medium ?? group < 96);
  const obis = intern(`${a}-${Number(channel)}:${group}.${processing}.${Number(e)}*${Number(period)}`);
  return {
    obis,
    name: findValueName(obis),
    isQuantity: QUANTITY.test(obis),
    isWellKnown: findMeaning(obis) !== undefined,
    isHexText: medium !== undefined && HEX_TEXT.test(obis),
  };
}

/** A meter repeats its codes. */
const cache = { electricity: new BoundedMap<string, Code>(4096), heat: new BoundedMap<string, Code>(1024) };

/** A short code is taken for electricity's, except from a heat meter, whose codes are no OBIS and stay as written. */
export function parseCode(text: string, isHeatMeter: boolean): Code {
  const codes = isHeatMeter ? cache.heat : cache.electricity;
  let code = codes.get(text);
  if (code) return code;
  code = interpret(text, isHeatMeter);
  if (text.length <= LONGEST_KEPT) codes.set(Buffer.from(text, 'latin1').toString('latin1'), code);
  return code;
}
