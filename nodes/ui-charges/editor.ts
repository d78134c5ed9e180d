import { registerWidget } from '../common/editor/widget';

registerWidget('ui-charges', { price: { value: '' }, currency: { value: 'EUR' } });
