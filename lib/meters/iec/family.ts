import type { MeterRecord } from '../../core/record';
import type { Family } from '../family';
import { withoutTopBits } from '../framing/parity';
import { IecFramer } from './framer';
import type { IecDetails } from './reader';
import { isCountOf } from './sub-meters';

const LINE = /\d\.\d{1,3}(?:\.\d{1,3})?(?:\*\d{1,3})?\([ -'*-~]{1,60}\)|\/[A-Z]{2}[A-Za-z]\d[ -~]{1,30}\r\n/;

export const iec: Family = {
  node: 'iec-parse',
  formats: { iec: 'IEC', dsmr: 'P1' },
  fallbackFormat: 'iec',
  serial: [
    { baudRate: 9600, parity: 'none' },
    { baudRate: 115_200, parity: 'none' },
  ],
  // Without its line end, a bare ! is not yet the end of a telegram.
  text: { firstByte: 0x2f, restorePaste: (paste) => `${paste}\n` },
  recognises: (sample) => LINE.test(withoutTopBits(sample).toString('latin1')),
  wrongNode: {
    code: 'iec-62056-21',
    message: 'The meter sends readable lines (IEC 62056-21 or plain DSMR). Use the iec-parse node for it.',
  },
  intactReasons: ['no-readings'],
  traits: ({ details }: MeterRecord<IecDetails>) => ({ hasCrc: details.checksum === 'crc', model: details.ident }),
  isCountOf,
  prepare:
    ({ timeZone }) =>
    (stream) => ({ framer: new IecFramer(stream, timeZone) }),
};
