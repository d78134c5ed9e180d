// What the label of a column says about its content.
import type { Medium } from '../../core/record';
import type { RegisterName } from './units';

/** Lower case, no accents, and one space for all that is neither a letter nor a digit. */
export function toWords(label: string): string {
  return label
    .slice(0, 300)
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/([a-z])(Import|Export)(T\d)?/g, '$1 $2 $3')
    .toLowerCase()
    .replace(/[^\p{L}\d]+/gu, ' ')
    .trim();
}

/** Likewise with no spaces, so that `last_changed`, `Last changed` and `lastChanged` are one heading. */
export const toHeading = (label: string): string => toWords(label).replaceAll(' ', '');

export interface Register {
  /** Absent where the label names only the medium, and the unit must decide. */
  name?: RegisterName;
  medium?: Medium;
  /** It is added to the other columns of the same register. */
  isPart?: true;
}

/** Patterns for a label's words. The first that fits decides. */
export type RegisterTable = readonly (readonly [RegExp, Register])[];

const EXPORT = String.raw`(?:\bexport|\breturn|\bfee?d ?in\b|\bto grid\b|\bproduction tarif|einspeis|eingespeist|\binject|terug|\b2 8 [012]\b)`;
const IMPORT = String.raw`(?:\bimport|bezug|\bafname|\bofftake|\b1 8 [012]\b|\bstrom|\bstroom|\belectricit|\belektri)`;
const tariff = (number: number): string => String.raw`(?:\bt${number}\b|\btarie?ff? ?${number}\b|\b[12] 8 ${number}\b)`;
/** Which of these is register 1 differs from one grid to the next, so they only count towards the sum. */
const NAMED_TARIFF = String.raw`\b(?:ht|nt|hochtarif|niedertarif|dal|normaal|peak|offpeak)\b`;
const both = (first: string, second: string): RegExp => new RegExp(`^(?=.*${first})(?=.*${second})`);

/** For labels that people have chosen. */
export const COMMON_REGISTERS: RegisterTable = [
  // Not Gasse, Gästehaus or Gastherme.
  [/\bgas(?!se|t[eh])|erdgas/, { medium: 'gas' }],
  [/wasser|\bwater/, { name: 'volume', medium: 'water' }],
  [/\bheatenergy\b|\bfernw|\bw(?:a|ae)rme(?:z|menge|\b)|\bstadsverwarming/, { name: 'heatEnergy', medium: 'heat' }],
  [both(EXPORT, tariff(1)), { name: 'energyExportT1' }],
  [both(EXPORT, tariff(2)), { name: 'energyExportT2' }],
  [both(EXPORT, NAMED_TARIFF), { name: 'energyExport', isPart: true }],
  [new RegExp(EXPORT), { name: 'energyExport' }],
  [new RegExp(tariff(1)), { name: 'energyImportT1' }],
  [new RegExp(tariff(2)), { name: 'energyImportT2' }],
  [new RegExp(NAMED_TARIFF), { name: 'energyImport', isPart: true }],
  [new RegExp(IMPORT), { name: 'energyImport' }],
];

export function findRegister(table: RegisterTable, label: string): Register | undefined {
  const words = toWords(label);
  return table.find(([pattern]) => pattern.test(words))?.[1];
}

export const saysTotals = (label: string): boolean =>
  /stand(?:en)?\b|\breadings?\b|\bindex\b|\bcounter\b|\b[12] 8 [012]\b/.test(toWords(label));

export const saysAmounts = (label: string): boolean =>
  /verbrauch|verbruik|consum|consomm|\busage|\bused\b|\bdiff|\bdelta|\bsum\b|\bspread|\bincrease/.test(toWords(label));

export const saysGeneration = (label: string): boolean =>
  /\bpv\b|solar|photovolt|erzeug|ertrag|produ[ck]ti|generat|yield|opwek/.test(toWords(label));

export const saysMoney = (label: string): boolean =>
  /[€$£]/.test(label) || /pri(?:ce|js|x)|preis|\bcost|kosten|betrag|\b(?:eur|euro|chf|ct)\b/.test(toWords(label));
