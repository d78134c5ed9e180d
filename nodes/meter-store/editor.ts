import { VALUE_UNITS } from '../../lib/core/obis';
import { COLORS, DB_DEFAULTS, registerFlowNode } from '../common/editor/api';
import { field, isVariable, preparePanel, textOf } from '../common/editor/fields';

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
      validate: (given) => textOf(given) === '' || isVariable(given) || Object.hasOwn(VALUE_UNITS, textOf(given)),
    },
    unit: { value: '' },
    medium: { value: '' },
  },
  label() {
    return textOf(this.meterId) ? `store ${textOf(this.meterId)}` : 'meter store';
  },
  oneditprepare() {
    preparePanel();
    suggest('value', Object.keys(VALUE_UNITS));
    suggest('unit', UNITS);
  },
});
