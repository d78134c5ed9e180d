import { spacedHex, type Family } from '../family';
import { SmlFramer } from './framer';

export const sml: Family = {
  node: 'sml-parse',
  formats: { sml: 'SML' },
  fallbackFormat: 'sml',
  serial: [{ baudRate: 9600, parity: 'none' }],
  recognises: (sample) => /(?: 1b){4}(?: 01){4}/.test(spacedHex(sample)),
  wrongNode: { code: 'meter-speaks-sml', message: 'This is SML. Use the sml-parse node for this meter.' },
  intactReasons: ['no-readings', 'sml-malformed'],
  traits: () => ({ hasCrc: true }),
  prepare: () => (stream) => ({ framer: new SmlFramer(stream) }),
};
