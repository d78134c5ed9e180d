import { REGISTER_NAMES } from '../../lib/imports/history/units';
import { COLORS, DB_DEFAULTS, registerFlowNode } from '../common/editor/api';
import { field, isVariable, preparePanel, asText } from '../common/editor/fields';

const UNITS = ['kWh', 'Wh', 'MWh', 'GJ', 'm³', 'l', 'W', 'kW'];

function suggest(name: string, choices: readonly string[]): void {
  const list = $('<datalist>').attr('id', `meterproof-import-${name}`);
  list.append(choices.map((choice) => $('<option>').val(choice)));
  field(name).attr('list', `meterproof-import-${name}`).after(list);
}

registerFlowNode('meter-import', {
  color: COLORS.store,
  outputLabels: ['import.output'],
  defaults: {
    ...DB_DEFAULTS,
    meterId: { value: '' },
    column: { value: '' },
    value: { value: '' },
    unit: { value: '' },
    medium: { value: '' },
    kind: { value: '' },
    dateOrder: { value: '' },
    decimalMark: { value: '' },
    series: { value: '' },
    currency: { value: '', validate: (given) => isVariable(given) || /^(?:[a-z]{3})?$/i.test(asText(given).trim()) },
    area: { value: '' },
  },
  oneditprepare() {
    preparePanel();
    suggest('value', REGISTER_NAMES);
    suggest('unit', UNITS);
    const isUsed = ['medium', 'kind', 'dateOrder', 'decimalMark'].some((name) => asText(this[name]) !== '');
    $('#meterproof-import-advanced').prop('open', isUsed);
  },
});
