import { COLORS, DB_DEFAULTS, registerFlowNode } from '../common/editor/api';
import { isVariable, preparePanel, asText } from '../common/editor/fields';

registerFlowNode('meter-statement', {
  color: COLORS.store,
  outputLabels: ['statement.output'],
  defaults: {
    ...DB_DEFAULTS,
    tariff: { value: '', type: 'meter-tariff', required: false },
    month: {
      value: '',
      validate: (given) => isVariable(given) || /^(?:last|\d{4}-(?:0[1-9]|1[0-2]))?$/.test(asText(given).trim()),
    },
    user: { value: '' },
    meterId: { value: '' },
    form: { value: 'json' },
    language: { value: 'en' },
    issuer: { value: '' },
    issue: { value: false },
  },
  label() {
    return this._(this.issue === true ? 'statement.issuing' : 'statement.drafting');
  },
  oneditprepare() {
    preparePanel();
  },
});
