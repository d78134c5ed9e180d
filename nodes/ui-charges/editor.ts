import { field, readField } from '../common/editor/fields';
import { registerWidget, TARIFF_DEFAULTS } from '../common/editor/widget';

const defaults = { ...TARIFF_DEFAULTS, price: { value: '' }, currency: { value: 'EUR' }, issuer: { value: '' } };

registerWidget('ui-charges', defaults, () => {
  // A tariff comes before the one price.
  const showPrice = (): void => void $('.meterproof-one-price').toggle(['', '_ADD_'].includes(readField('tariff')));
  field('tariff').on('change', showPrice);
  showPrice();
});
