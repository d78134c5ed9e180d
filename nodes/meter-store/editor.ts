import { VALUE_UNITS } from '../../lib/core/obis';
import { COLORS, DB_DEFAULTS, registerFlowNode } from '../common/editor/api';
import { field, isVariable, preparePanel, asText } from '../common/editor/fields';

const UNITS = ['kWh', 'Wh', 'MWh', 'W', 'kW', 'm³', 'l'];

function suggest(name: string, choices: readonly string[]): void {
  field(name).attr('list', `meterproof-store-${name}`);
  $(`#meterproof-store-${name}`).append(choices.map((choice) => $('<option>').val(choice)));
}

registerFlowNode('meter-store', {
  color: COLORS.store,
  outputLabels: ['store.stored'],
  defaults: {
    ...DB_DEFAULTS,
    meterId: { value: '' },
    value: {
      value: '',
      validate: (given) => asText(given) === '' || isVariable(given) || Object.hasOwn(VALUE_UNITS, asText(given)),
    },
    unit: { value: '' },
    medium: { value: '' },
  },
  label() {
    return asText(this.meterId) ? `store ${asText(this.meterId)}` : 'meter store';
  },
  oneditprepare() {
    preparePanel();
    suggest('value', Object.keys(VALUE_UNITS));
    suggest('unit', UNITS);
  },
});
