import { inHex, type Likeness } from '../family';

export const smlLikeness: Likeness = {
  family: 'sml',
  finding: { code: 'meter-speaks-sml', message: 'This is SML. Use the sml-parse node for this meter.' },
  isIn: inHex(/(?: 1b){4}(?: 01){4}/),
};
