// The customer port of French meters (télé-information client), after Enedis-NOI-CPT_54E and ERDF-NOI-CPT_02E.
import type { MeterRecord } from '../../core/record';
import type { Family } from '../family';
import { STX, TicFramer } from './framer';
import { holdsGroups, restorePaste } from './groups';
import type { TicDetails } from './reader';

export const tic: Family = {
  node: 'iec-parse',
  formats: { tic: 'TIC' },
  fallbackFormat: 'tic',
  serial: [
    { baudRate: 9600, parity: 'none' },
    { baudRate: 1200, parity: 'none', isContinuous: true },
  ],
  text: { firstByte: STX, restorePaste },
  // Decoding as ASCII drops the parity bits.
  recognises: (sample) => holdsGroups(sample.toString('ascii')),
  wrongNode: { code: 'meter-speaks-tic', message: 'This is a French meter (TIC). Use the iec-parse node for it.' },
  intactReasons: ['no-readings'],
  traits: ({ details }: MeterRecord<TicDetails>) => ({ hasCrc: false, model: details.mode }),
  prepare:
    ({ timeZone }) =>
    (stream) => ({ framer: new TicFramer(stream, timeZone) }),
};
