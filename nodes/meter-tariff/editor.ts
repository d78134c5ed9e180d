import { checkTariff } from '../../lib/billing/tariffs/tariff';
import { isArray, isObject } from '../../lib/core/objects';
import { registerConfigNode } from '../common/editor/api';
import { isVariable, asText, readField } from '../common/editor/fields';
import { readRateForm, showRateForm } from './editor/rate-form';

const list = (): JQuery => $('#meterproof-rates');

const readRates = (): object[] => list().children('li').toArray().map(readRateForm);

/** By the runtime's own check. A variable has its value only there, so a tariff that uses one passes here. */
function findProblem(currency: unknown, rates: unknown): string {
  if (isVariable(rates) || /"\$\{[^"]+\}"/.test(JSON.stringify([currency, rates]))) return '';
  try {
    checkTariff({ currency, rates });
    return '';
  } catch (error) {
    return (error as Error).message;
  }
}

function showProblem(): void {
  $('#meterproof-rates-problem').text(findProblem(readField('currency', true), readRates()));
}

registerConfigNode('meter-tariff', {
  defaults: {
    currency: { value: 'EUR', validate: (given) => isVariable(given) || /^(?:[A-Za-z]{3})?$/.test(asText(given)) },
    rates: { value: [], validate: (rates) => findProblem('', rates) === '' },
  },
  label() {
    return asText(this.name) || this._('tariff.label');
  },
  oneditprepare() {
    list()
      .css({ 'min-width': 480 })
      .editableList({
        addButton: this._('tariff.add'),
        removable: true,
        height: 'auto',
        addItem: (row: JQuery, _: number, rate: Record<string, unknown>) => {
          showRateForm(this, row, rate);
        },
        removeItem: showProblem,
      });
    const rates = isArray(this.rates) ? this.rates.filter(isObject) : [];
    const first = { from: `${new Date().getFullYear()}-01-01` };
    for (const rate of rates.length > 0 ? rates : [first]) list().editableList('addItem', rate);
    list().on('change', showProblem);
    if (rates.length > 0) showProblem();
  },
  oneditsave() {
    this.rates = readRates();
  },
});
