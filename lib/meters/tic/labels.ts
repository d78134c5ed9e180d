// The labels that hold numbers. Each has a fixed number of digits and no unit on the wire.
import type { ValueName } from '../../core/obis';
import type { Mode } from './groups';

interface Quantity {
  label: RegExp;
  digits: number;
  unit: string;
}

const QUANTITIES: Record<Mode, readonly Quantity[]> = {
  historic: [
    { label: /^(?:BASE|HCH[CP]|EJPH(?:N|PM)|BBRH[CP]J[BWR])$/, digits: 9, unit: 'Wh' },
    { label: /^(?:IINST|IMAX|ADIR)[1-3]?$|^ADPS$/, digits: 3, unit: 'A' },
    { label: /^PAPP$/, digits: 5, unit: 'VA' },
    { label: /^PMAX$/, digits: 5, unit: 'W' },
    { label: /^ISOUSC$/, digits: 2, unit: 'A' },
  ],
  standard: [
    { label: /^(?:EAST|EAIT|EAS[FD]\d\d)$/, digits: 9, unit: 'Wh' },
    { label: /^ERQ[1-4]$/, digits: 9, unit: 'varh' },
    { label: /^IRMS[1-3]$/, digits: 3, unit: 'A' },
    { label: /^U(?:RMS|MOY)[1-3]$/, digits: 3, unit: 'V' },
    { label: /^(?:SINST(?:S?[1-3]|S|I)|SMAX[SI]N[1-3]?(?:-1)?)$/, digits: 5, unit: 'VA' },
    { label: /^CCA[SI]N(?:-1)?$/, digits: 5, unit: 'W' },
    { label: /^(?:PREF|PCOUP)$/, digits: 2, unit: 'kVA' },
  ],
};

export function findQuantity(label: string, mode: Mode): Quantity | undefined {
  return QUANTITIES[mode].find((quantity) => quantity.label.test(label));
}

/** No label gives `power`: the meter sends its present power in VA only. The supplier decides what EASFnn count. */
export const VALUE_NAMES: Partial<Record<string, ValueName>> = {
  BASE: 'energyImport',
  EAST: 'energyImport',
  HCHC: 'energyImportT1',
  HCHP: 'energyImportT2',
  EJPHN: 'energyImportT1',
  EJPHPM: 'energyImportT2',
  EAIT: 'energyExport',
  PAPP: 'apparentPower',
  SINSTS: 'apparentPower',
  SINSTI: 'apparentPowerExport',
  IINST: 'currentL1',
  IINST1: 'currentL1',
  IINST2: 'currentL2',
  IINST3: 'currentL3',
  IRMS1: 'currentL1',
  IRMS2: 'currentL2',
  IRMS3: 'currentL3',
  URMS1: 'voltageL1',
  URMS2: 'voltageL2',
  URMS3: 'voltageL3',
};

/** In historic mode, the indexes that make up the total, by how the contract in OPTARIF begins. */
export const CONTRACT_INDEXES: Partial<Record<string, readonly string[]>> = {
  BAS: ['BASE'],
  'HC.': ['HCHC', 'HCHP'],
  EJP: ['EJPHN', 'EJPHPM'],
  BBR: ['BBRHCJB', 'BBRHPJB', 'BBRHCJW', 'BBRHPJW', 'BBRHCJR', 'BBRHPJR'],
};
