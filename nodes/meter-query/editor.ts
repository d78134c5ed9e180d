import { VALUE_UNITS } from '../../lib/core/obis';
import { COLORS, DB_DEFAULTS, registerFlowNode } from '../common/editor/api';
import { field, numberProperty, preparePanel, showRowsBy, asText } from '../common/editor/fields';

registerFlowNode('meter-query', {
  color: COLORS.store,
  outputLabels: ['query.rows'],
  defaults: {
    ...DB_DEFAULTS,
    query: { value: 'meters' },
    tariff: { value: '', type: 'meter-tariff', required: false },
    series: { value: '' },
    meterId: { value: '' },
    from: { value: '' },
    to: { value: '' },
    value: { value: '' },
    per: { value: 'day' },
    user: { value: '' },
    limit: numberProperty('', 1, 100_000),
  },
  label() {
    return `query ${asText(this.query) || 'meters'}`;
  },
  oneditprepare() {
    preparePanel();
    // An imported node may have none, and the list begins with another.
    field('per').val(asText(this.per) || 'day');
    showRowsBy('query');
    field('value').attr('list', 'meterproof-values');
    $('#meterproof-values').append(Object.keys(VALUE_UNITS).map((name) => $('<option>').val(name)));
  },
});
