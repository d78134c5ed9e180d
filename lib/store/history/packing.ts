// Packs the items of an inbox row into little text. SQLite gives a row of over 1,000 bytes a page of its own, and a
// commit then writes twice as much.
import { deflateSync, inflateSync } from 'node:zlib';

/** What most rows say. It is part of the stored format: with any change, the rows that users have would not unpack. */
const DICTIONARY =
  '"chargeEnergy":"heatEnergy":"reactiveEnergyImport":"reactiveEnergyExport":"reactivePower":"apparentPower":' +
  '"frequency":"powerFactor":"hasOwnTime":true"plain""none""tag""decrypted""oms""dlms""sml""water"' +
  '"medium":"gas","stamp":"20","values":{"volume":}},{"meterId":"","medium":"electricity","format":"dsmr",' +
  '"proof":"checksum","isSigned":false,"source":"/dev/serial/by-id/usb-/dev/ttyUSB0","at":1,"seen":1,' +
  '"clock":{"run":"","steps":0,"steppedMs":0},"values":{"energyImport":,"energyImportT1":,"energyImportT2":,' +
  '"energyExport":,"energyExportT1":,"energyExportT2":,"power":,"powerL1":,"powerL2":,"powerL3":,' +
  '"voltageL1":2,"voltageL2":2,"voltageL3":2,"currentL1":,"currentL2":,"currentL3":';

export function pack(items: readonly object[]): string {
  return deflateSync(JSON.stringify(items), { dictionary: Buffer.from(DICTIONARY) }).toString('base64');
}

/** Undefined for a damaged row, which zlib's checksum tells. */
export function unpack(packed: string): unknown {
  try {
    return JSON.parse(inflateSync(Buffer.from(packed, 'base64'), { dictionary: Buffer.from(DICTIONARY) }).toString());
  } catch {
    return undefined;
  }
}

/** For a row that is stored as plain JSON. Undefined if it is damaged. */
export function parseStored(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
