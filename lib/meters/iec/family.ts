import type { Likeness } from '../family';
import { withoutTopBits } from './checks';

const LINE = /\d\.\d{1,3}(?:\.\d{1,3})?(?:\*\d{1,3})?\([ -'*-~]{1,60}\)|\/[A-Z]{2}[A-Za-z]\d[ -~]{1,30}\r\n/;

export const iecLikeness: Likeness = {
  family: 'iec',
  finding: {
    code: 'iec-62056-21',
    message: 'The meter sends readable lines (IEC 62056-21 or plain DSMR). Use the iec-parse node for it.',
  },
  // Text meters send 7E1, so a port set to 8N1 shows the parity as the top bit.
  isIn: (sample) => LINE.test(withoutTopBits(sample).toString('latin1')),
};
